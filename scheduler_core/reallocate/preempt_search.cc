// PreemptionPass: the search for a server on which evictions would make room for one task.

#include "scheduler_core/placement/closest_servers.h"
#include "scheduler_core/reallocate/preempt.h"
#include "scheduler_core/rules/conflicts.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

// The effort of one search among the first owners' newest tasks.
constexpr int kProbedServers = 64;
constexpr int kProbedServersPerOwner = 16;
constexpr int kPassedTasksPerOwner = 1024;
constexpr int kProbedOwners = 64;
constexpr int kComparedClearings = 8;

}  // namespace

PreemptionPass::Clearing PreemptionPass::FindClearing(const Claim& claim) {
  const ServerSlot free = placer_.FindFor(claim.receiver);
  if (free != kNoSlot) return {free, {}};
  for (auto& held = held_to_try_[claim.receiver]; !held.empty(); held.erase(held.begin())) {
    const ServerSlot server = held.begin()->second;
    if (TasksThatMayStart(cluster(), claim.receiver, server,
                          cluster().server(server).room.unused()) > 0 &&
        TasksTopologyAllows(cluster(), claim.receiver, server) > 0)
      return {server, {}};
  }
  bool exhaustive = true;
  YieldFilter filter(yield_order_, claim);
  Clearing clearing = ProbeFirstOwners(claim, filter, exhaustive);
  // Under a rule, a grant can open a server that a sweep has passed, and a victim may be elsewhere.
  if (clearing.server == kNoSlot && cluster().TiesOf(claim.receiver).has_hard_rules)
    return ClearAmong(claim, placer_.index().active());
  if (clearing.server == kNoSlot) return exhaustive ? clearing : Sweep(claim, filter);
  if (EvictionsIn(clearing.victims) > 1) TryClosestServers(claim, filter, clearing);
  return clearing;
}

void PreemptionPass::NoteIfHeld(const Request& request, ServerSlot server) {
  const ServerEntry& entry = cluster().server(server);
  for (const TaskCount& part : request) {
    if (entry.room.FindReservation(part.framework, ReservationKind::kHoldBack) != nullptr)
      held_to_try_[part.framework].emplace(entry.name(), server);
  }
}

// The owners' newest tasks may all be on full servers, while another server lacks only a little.
void PreemptionPass::TryClosestServers(const Claim& claim, YieldFilter& filter, Clearing& best) {
  const auto [found, is_new] = closest_.try_emplace(cluster().framework(claim.receiver).shape);
  std::vector<ServerSlot>& closest = found->second;
  if (is_new) {
    closest = ClosestServers(cluster(), claim.receiver, placer_.index().active(), kProbedServers);
    std::ranges::reverse(closest);
  }
  const FrameworkSlot yielder = LastToYield(best.victims);
  for (int tried = 0; tried < kComparedClearings && !closest.empty(); ++tried) {
    const ServerSlot server = closest.back();
    closest.pop_back();
    auto victims = FindVictims(trial_, yield_order_, claim, server, filter);
    if (victims && TasksOf(*victims) < EvictionsIn(best.victims) &&
        (victims->empty() || order_.CompareForEviction(yielder, LastToYield(*victims), {}) >= 0)) {
      best = {server, *std::move(victims)};
      return;
    }
  }
}

std::int64_t PreemptionPass::EvictionsIn(const std::vector<Victim>& victims) const {
  std::int64_t evictions = 0;
  for (const Victim& victim : victims)
    evictions += std::count_if(victim.tasks.begin(), victim.tasks.end(),
                               [&](TaskId id) { return trial_.HasStarted(id); });
  return evictions;
}

// The harm of a clearing is that of its worst victim. Only then does their number count.
FrameworkSlot PreemptionPass::LastToYield(const std::vector<Victim>& victims) const {
  FrameworkSlot last = kNoSlot;
  for (const Victim& victim : victims) {
    FrameworkSlot owner = cluster().tasks().at(victim.tasks[0]).framework;
    if (victim.is_gang) owner = yield_order_.LastToYield(owner);
    if (last == kNoSlot || (owner != last && order_.CompareForEviction(last, owner, {}) < 0))
      last = owner;
  }
  return last;
}

// Of the first few servers that would do, takes the one with the least harm.
PreemptionPass::Clearing PreemptionPass::ProbeFirstOwners(const Claim& claim, YieldFilter& filter,
                                                          bool& exhaustive) {
  ++searches_;
  Clearing best;
  FrameworkSlot best_owner = kNoSlot;
  int owners = 0;
  int servers = 0;
  int clearings = 0;
  // Whether a gang's later tasks find room depends on where its first went. So for a gang, fresh
  // tasks count as they would in a second call, or that could succeed where this one fails.
  const bool is_gang = cluster().framework(claim.receiver).in_gang();
  const auto cost_of = [&](const std::vector<Victim>& victims) {
    return is_gang ? TasksOf(victims) : EvictionsIn(victims);
  };
  yield_order_.ForEachOwner(claim, [&](FrameworkSlot slot) {
    // Fewer evictions are no reason to go on to another queue or priority.
    if (best_owner != kNoSlot && order_.CompareForEviction(best_owner, slot, {}) < 0) return false;
    if (++owners > kProbedOwners || servers >= kProbedServers) return exhaustive = false;
    const absl::btree_set<TaskId>& tasks = cluster().framework(slot).tasks;
    const int most_servers = servers + kProbedServersPerOwner;
    auto id = tasks.rbegin();
    for (int passed = 0;
         id != tasks.rend() && servers < most_servers && passed < kPassedTasksPerOwner;
         ++id, ++passed) {
      const ServerSlot server = cluster().tasks().at(*id).server;
      if (trial_.ProtectionOf(*id, slot) ||
          std::exchange(probed_in_[server], searches_) == searches_ ||
          !TasksInTheWay(cluster(), claim.receiver, server))
        continue;
      ++servers;
      auto victims = FindVictims(trial_, yield_order_, claim, server, filter);
      if (!victims) continue;
      const FrameworkSlot last = LastToYield(*victims);
      const int harm = best_owner == kNoSlot || last == kNoSlot
                           ? -1
                           : order_.CompareForEviction(last, best_owner, {});
      if (harm < 0 || (harm == 0 && cost_of(*victims) < cost_of(best.victims))) {
        best = {server, *std::move(victims)};
        best_owner = last;
      }
      if (cost_of(best.victims) <= 1 &&
          (last == kNoSlot || order_.CompareForEviction(best_owner, slot, {}) <= 0))
        return false;
      if (++clearings == kComparedClearings) return false;
    }
    exhaustive = exhaustive && id == tasks.rend();
    return true;
  });
  return best;
}

bool PreemptionPass::IsLessHarmful(const std::vector<Victim>& a,
                                   const std::vector<Victim>& b) const {
  const int harm = order_.CompareForEviction(LastToYield(a), LastToYield(b), {});
  return harm != 0 ? harm < 0 : TasksOf(a) < TasksOf(b);
}

// A server that needs no eviction, or else the least harm among the first so many that would do.
PreemptionPass::Clearing PreemptionPass::ClearAmong(const Claim& claim,
                                                    const std::vector<ServerSlot>& servers) {
  if (const ServerSlot free = placer_.FindAmong(claim.receiver, servers); free != kNoSlot)
    return {free, {}};
  YieldFilter filter(yield_order_, claim);
  Clearing best;
  int clearings = 0;
  for (auto server = servers.begin(); server != servers.end() && clearings < kProbedServers;
       ++server) {
    auto victims = FindVictims(trial_, yield_order_, claim, *server, filter);
    if (!victims) continue;
    if (victims->empty()) return {*server, {}};
    if (clearings++ == 0 || IsLessHarmful(*victims, best.victims))
      best = {*server, *std::move(victims)};
  }
  return best;
}

// Tries every server that a quick test leaves. That goes by an earlier state, so its "no" is
// certain only in a pass that changes nothing, as the last does.
PreemptionPass::Clearing PreemptionPass::Sweep(const Claim& claim, YieldFilter& filter) {
  if (!tasks_by_level_)
    tasks_by_level_.emplace(cluster(),
                            [this](FrameworkSlot slot) { return yield_order_.Level(slot); });
  const std::vector<ServerSlot>& servers = placer_.index().active();
  for (std::size_t& swept =
           progress_->servers_swept[cluster().framework(claim.receiver).gang == kNoSlot
                                        ? kNoSlot
                                        : claim.receiver];
       swept < servers.size(); ++swept) {
    const ServerSlot server = servers[swept];
    if (!tasks_by_level_->CouldFit(cluster().DemandOf(claim.receiver), server, filter)) continue;
    if (auto victims = FindVictims(trial_, yield_order_, claim, server, filter))
      return {server, *std::move(victims)};
  }
  return {};
}

}  // namespace fairfill
