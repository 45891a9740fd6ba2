#include "scheduler_core/reallocate/preempt.h"

namespace fairfill {
namespace {

// The effort of one search among the first owners' newest tasks.
constexpr int kProbedServers = 64;
constexpr int kProbedServersPerOwner = 16;
constexpr int kPassedTasksPerOwner = 1024;
constexpr int kProbedOwners = 64;
constexpr int kComparedOpenings = 8;

}  // namespace

PreemptionPass::PreemptionPass(Trial& trial, Placer& placer, Basis& capacity,
                               const Entitlements& entitlements, const YieldRules& rules)
    : trial_(trial),
      placer_(placer),
      capacity_(capacity),
      order_(trial.cluster(), trial.draft().now()),
      yield_order_(order_, placer.policy().criterion, capacity, entitlements, rules),
      walk_(order_),
      progress_(cluster().frameworks().slot_count()),
      receivers_(cluster().queues().slot_count()),
      probed_in_(cluster().servers().slot_count()) {
  std::uint32_t rank = 0;
  for (const auto& [name, slot] : cluster().frameworks().in_order()) {
    progress_[slot].rank = rank++;
    Requeue(slot);
  }
}

void PreemptionPass::Requeue(FrameworkSlot slot) {
  const FrameworkEntry& framework = cluster().framework(slot);
  Progress& progress = progress_[slot];
  yield_order_.Refresh(
      slot, !framework.tasks.empty() &&
                (framework.spec->preemptible || trial_.IsFresh(*framework.tasks.rbegin())));
  walk_.Refresh(framework.queue);
  if (progress.key) {
    receivers_[framework.queue].erase(*std::exchange(progress.key, std::nullopt));
    walk_.Remove(framework.queue, framework.shape);
  }
  if (progress.gave_up || Wanted(cluster(), slot) == 0) return;
  const double level = yield_order_.Level(slot, framework.task_count + NextTasks(framework));
  const Order::Seniority seniority =
      framework.task_count == 0 ? order_.SeniorityOf(slot) : Order::Seniority();
  progress.key = *receivers_[framework.queue]
                      .emplace(order_.TierOf(slot), level, seniority, progress.rank, slot)
                      .first;
  walk_.Add(framework.queue, framework.shape);
}

bool PreemptionPass::Run() {
  const auto first_in = [&](QueueSlot queue) {
    return receivers_[queue].empty() ? kNoSlot : std::get<4>(*receivers_[queue].begin());
  };
  bool changed = false;
  for (FrameworkSlot slot = walk_.Next(first_in); slot != kNoSlot && !trial_.stopped();
       slot = walk_.Next(first_in)) {
    const bool served = Serve(slot);
    changed |= served;
    for (const FrameworkSlot member : MembersOf(cluster(), slot)) {
      if (!served && (member == slot || IsBelowMinimum(cluster(), slot))) {
        progress_[member].gave_up = true;
        progress_[member].hosts = std::vector<bool>();  // Frees the memory.
      }
      Requeue(member);
    }
  }
  return changed;
}

// Of a gang, the member that is hardest to fit.
Claim PreemptionPass::NextClaim(FrameworkSlot slot) {
  Request request = NextRequest(cluster(), slot);
  const auto places = [&](const TaskCount& part) {
    return ToDouble(capacity_.WholeTasks(cluster().framework(part.framework).shape,
                                         Basis::Where::kWhereItMayRun)) /
           static_cast<double>(part.tasks);
  };
  const TaskCount hardest = *std::min_element(
      request.begin(), request.end(),
      [&](const TaskCount& a, const TaskCount& b) { return places(a) < places(b); });
  return {hardest.framework, std::move(request),
          cluster().framework(hardest.framework).task_count + hardest.tasks};
}

// All of a gang's tasks or, with every eviction taken back, none.
bool PreemptionPass::Serve(FrameworkSlot slot) {
  Draft& draft = trial_.draft();
  const Draft::Checkpoint before = draft.Save();
  std::vector<FrameworkSlot> affected;
  bool served = TakeOne(NextClaim(slot), affected);
  while (served && IsBelowMinimum(cluster(), slot)) served = TakeOne(NextClaim(slot), affected);
  if (served) {
    draft.DropJobReservations(slot, ReservationKind::kHoldBack);
    const std::size_t step = draft.work() - before.work;
    draft.set_work(before.work);
    served = !draft.PauseIfSpent(step);
    draft.set_work(before.work + step);
  }
  if (!served) draft.RevertTo(before);
  for (const FrameworkSlot other : affected) {
    // Among queues no one level falls with each eviction. This makes a pass end all the same.
    if (served && !cluster().is_flat()) progress_[other].gave_up = true;
    Requeue(other);
  }
  return served;
}

bool PreemptionPass::Evict(const std::vector<Victim>& victims, const Claim& claim, bool for_limit,
                           std::vector<FrameworkSlot>& affected) {
  if (!trial_.AllowsEvictions(EvictionsIn(victims))) return false;
  for (const Victim& victim : victims) {
    for (const TaskId id : victim.tasks) {
      const FrameworkSlot owner = cluster().tasks().at(id).framework;
      trial_.Revoke(id, EndReason::kFairness, claim.receiver,
                    victim.is_gang ? Trial::Cause::kWholeGang
                                   : (for_limit ? Trial::Cause::kLimit : Trial::Cause::kRoom));
      if (affected.empty() || affected.back() != owner) affected.push_back(owner);
    }
  }
  return true;
}

std::optional<Victim> PreemptionPass::FindVictimUnderLimit(const Claim& claim,
                                                           PassedLimit limit) const {
  std::optional<Victim> victim;
  yield_order_.ForEachOwner(claim, [&](FrameworkSlot owner) {
    if (IsWithin(cluster(), cluster().framework(owner).queue, limit.queue) &&
        AmountOf(cluster().DemandOf(owner), limit.resource) > 0)
      victim = FindVictimOf(trial_, yield_order_, claim, owner);
    return !victim;
  });
  return victim;
}

bool PreemptionPass::TakeOne(const Claim& claim, std::vector<FrameworkSlot>& affected) {
  const std::size_t first_affected = affected.size();
  std::vector<FrameworkSlot> owners;
  std::vector<ServerSlot> servers;
  const auto note_servers = [&](const std::vector<Victim>& victims) {
    for (const Victim& victim : victims) {
      for (const TaskId id : victim.tasks) servers.push_back(cluster().tasks().at(id).server);
    }
  };
  const auto requeue = [&] {
    for (const FrameworkSlot owner : std::exchange(owners, {})) {
      Requeue(owner);
      affected.push_back(owner);
    }
  };
  while (const std::optional<PassedLimit> limit = LimitPassedBy(cluster(), {{claim.receiver, 1}})) {
    const std::optional<Victim> victim = FindVictimUnderLimit(claim, *limit);
    if (victim) note_servers({*victim});
    if (!victim || !Evict({*victim}, claim, /*for_limit=*/true, owners)) return false;
    requeue();
  }
  const Opening opening = FindOpening(claim);
  note_servers(opening.victims);
  if (opening.server == kNoSlot || !Evict(opening.victims, claim, /*for_limit=*/false, owners))
    return false;
  requeue();
  if (trial_.draft().task_allowance() <= 0) return false;
  trial_.GrantInUnusedRoom(placer_, claim.receiver, opening.server);
  if (affected.size() > first_affected) servers.push_back(opening.server);
  owners = trial_.PutBack(std::move(servers));
  requeue();
  return true;
}

PreemptionPass::Opening PreemptionPass::FindOpening(const Claim& claim) {
  placer_.Refresh(trial_.draft().changed());
  const ServerSlot free = placer_.Find(cluster().ShapeOf(claim.receiver));
  if (free != kNoSlot) return {free, {}};
  for (const Assignment& held :
       cluster().ReservationsOf(claim.receiver, ReservationKind::kHoldBack)) {
    const auto victims = FindVictims(trial_, yield_order_, claim, held.server);
    if (victims && victims->empty()) return {held.server, {}};
  }
  bool exhaustive = true;
  Opening opening = ProbeFirstOwners(claim, exhaustive);
  return opening.server != kNoSlot || exhaustive ? opening : Sweep(claim);
}

std::int64_t PreemptionPass::EvictionsIn(const std::vector<Victim>& victims) const {
  std::int64_t evictions = 0;
  for (const Victim& victim : victims)
    evictions += std::count_if(victim.tasks.begin(), victim.tasks.end(),
                               [&](TaskId id) { return !trial_.IsFresh(id); });
  return evictions;
}

// Of the first few servers that would do, takes the one with the fewest evictions.
PreemptionPass::Opening PreemptionPass::ProbeFirstOwners(const Claim& claim, bool& exhaustive) {
  ++searches_;
  Opening best;
  FrameworkSlot best_owner = kNoSlot;
  int owners = 0;
  int servers = 0;
  int openings = 0;
  // Whether a gang's later tasks find room depends on where its first went. So for a gang, fresh
  // tasks count as they would in a second call, or that could succeed where this one fails.
  const bool is_gang = cluster().framework(claim.receiver).in_gang();
  const auto cost_of = [&](const std::vector<Victim>& victims) {
    std::int64_t tasks = 0;
    for (const Victim& victim : victims) tasks += std::ssize(victim.tasks);
    return is_gang ? tasks : EvictionsIn(victims);
  };
  yield_order_.ForEachOwner(claim, [&](FrameworkSlot slot) {
    // Fewer evictions are no reason to go on to another queue or priority.
    if (best_owner != kNoSlot && order_.CompareForEviction(best_owner, slot, {}) != 0) return false;
    if (++owners > kProbedOwners || servers >= kProbedServers) return exhaustive = false;
    const absl::btree_set<TaskId>& tasks = cluster().framework(slot).tasks;
    const int most_servers = servers + kProbedServersPerOwner;
    auto id = tasks.rbegin();
    for (int passed = 0;
         id != tasks.rend() && servers < most_servers && passed < kPassedTasksPerOwner;
         ++id, ++passed) {
      const ServerSlot server = cluster().tasks().at(*id).server;
      if (trial_.ProtectionOf(*id, slot) ||
          std::exchange(probed_in_[server], searches_) == searches_)
        continue;
      ++servers;
      auto victims = FindVictims(trial_, yield_order_, claim, server);
      if (!victims) continue;
      if (best.server == kNoSlot || cost_of(*victims) < cost_of(best.victims)) {
        best = {server, *std::move(victims)};
        best_owner = slot;
      }
      if (cost_of(best.victims) <= 1 || ++openings == kComparedOpenings) return false;
    }
    exhaustive = exhaustive && id == tasks.rend();
    return true;
  });
  return best;
}

// Tries every server that a quick test leaves. That goes by an earlier state, so its "no" is
// certain only in a pass that changes nothing, as the last does.
PreemptionPass::Opening PreemptionPass::Sweep(const Claim& claim) {
  Progress& progress = progress_[claim.receiver];
  if (cluster().is_flat() && !tasks_by_level_) {
    tasks_by_level_.emplace(cluster(),
                            [this](FrameworkSlot slot) { return yield_order_.Level(slot); });
  } else if (!cluster().is_flat() && progress.hosts.empty()) {
    progress.hosts.resize(cluster().servers().slot_count());
    yield_order_.ForEachOwner(claim, [&](FrameworkSlot owner) {
      for (const TaskId id : cluster().framework(owner).tasks)
        progress.hosts[cluster().tasks().at(id).server] = true;
      return true;
    });
  }
  const std::vector<ServerSlot>& servers = placer_.index().active();
  for (std::size_t& swept = progress.servers_swept; swept < servers.size(); ++swept) {
    const ServerSlot server = servers[swept];
    if (tasks_by_level_ ? !tasks_by_level_->CouldFit(cluster().DemandOf(claim.receiver), server,
                                                     yield_order_.LeastLevel(claim))
                        : !progress.hosts[server])
      continue;
    if (auto victims = FindVictims(trial_, yield_order_, claim, server))
      return {server, *std::move(victims)};
  }
  return {};
}

}  // namespace fairfill
