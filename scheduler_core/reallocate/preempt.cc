#include "scheduler_core/reallocate/preempt.h"

#include "scheduler_core/rules/rules.h"

namespace fairfill {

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
                (!EvictsWhole(cluster(), slot) || trial_.MayRestart(slot)) &&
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
Claim PreemptionPass::NextClaim(FrameworkSlot slot, bool mends_gang) {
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
          cluster().framework(hardest.framework).task_count + hardest.tasks, mends_gang};
}

// All of a gang's tasks or, with every eviction taken back, none.
bool PreemptionPass::Serve(FrameworkSlot slot) {
  const Request request = NextRequest(cluster(), slot);
  if (TasksIn(request) > 1 && placer_.CanNeverFit(request)) return false;
  held_to_try_.clear();
  for (const Assignment& held : JobReservations(cluster(), slot, ReservationKind::kHoldBack))
    NoteIfHeld(request, held.server);
  Draft& draft = trial_.draft();
  const Draft::Checkpoint before = draft.Save();
  std::vector<FrameworkSlot> affected;
  const bool mends_gang = IsBelowMinimum(cluster(), slot) && StartOfJob(cluster(), slot);
  bool served = false;
  do {
    served = TakeOne(NextClaim(slot, mends_gang), affected);
  } while (served && IsBelowMinimum(cluster(), slot));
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
  SlotSet restarting;
  for (const Victim& victim : victims) {
    for (const TaskId id : victim.tasks) {
      const FrameworkSlot owner = cluster().tasks().at(id).framework;
      const bool restarts = !trial_.IsFresh(id) && EvictsWhole(cluster(), owner);
      if (restarts) restarting.Insert(owner);
      trial_.Revoke(id, EndReason::kFairness, claim.receiver,
                    victim.is_gang || restarts
                        ? Trial::Cause::kWholeGang
                        : (for_limit ? Trial::Cause::kLimit : Trial::Cause::kRoom));
      if (affected.empty() || affected.back() != owner) affected.push_back(owner);
    }
  }
  for (const FrameworkSlot owner : restarting.slots()) {
    for (const FrameworkSlot member : MembersOf(cluster(), owner)) affected.push_back(member);
    trial_.Restart(owner, claim.receiver);
  }
  return trial_.AllowsEvictions(0);
}

std::optional<Victim> PreemptionPass::FindVictimUnderLimit(const Claim& claim,
                                                           PassedLimit limit) const {
  std::optional<Victim> victim;
  yield_order_.ForEachOwner(claim, [&](FrameworkSlot owner) {
    if (IsWithin(cluster(), cluster().framework(owner).queue, limit.queue) &&
        ChargeOf(cluster(), owner, limit.resource) > 0)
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
      for (const TaskId id : victim.tasks) {
        servers.push_back(cluster().tasks().at(id).server);
        NoteIfHeld(claim.gain, servers.back());
      }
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
  Grant(trial_.draft(), placer_.PlaceOn(claim.receiver, opening.server));
  if (affected.size() > first_affected) servers.push_back(opening.server);
  owners = trial_.PutBack(std::move(servers));
  requeue();
  return true;
}

}  // namespace fairfill
