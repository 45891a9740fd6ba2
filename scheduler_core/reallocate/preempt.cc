#include "scheduler_core/reallocate/preempt.h"

#include "scheduler_core/order/limit_hold.h"
#include "scheduler_core/reallocate/domain_trials.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {

PreemptionPass::PreemptionPass(Trial& trial, Placer& placer, const Entitlements& entitlements,
                               const PreemptionRules& rules)
    : trial_(trial),
      placer_(placer),
      rules_(rules),
      follows_optimum_(!entitlements.optimal_tasks.empty()),
      order_(trial.cluster(), trial.draft().now()),
      rule_(order_, placer.never_starts(), rules.reach),
      yield_order_(rule_, placer.policy().criterion, placer.capacity(), entitlements, rules),
      line_(order_,
            [this](FrameworkSlot slot) {
              const FrameworkEntry& framework = cluster().framework(slot);
              return yield_order_.ExactLevel(slot, framework.task_count + NextTasks(framework));
            },
            {}),
      probed_in_(cluster().servers().slot_count()) {
  for (const auto& [name, slot] : cluster().frameworks().in_order()) Requeue(slot);
}

void PreemptionPass::RefreshOwner(FrameworkSlot slot) {
  const FrameworkEntry& framework = cluster().framework(slot);
  yield_order_.Refresh(
      slot, !framework.tasks.empty() &&
                (!EvictsWhole(cluster(), slot) || trial_.MayRestart(slot)) &&
                (framework.spec->preemptible || !trial_.HasStarted(*framework.tasks.rbegin())));
}

void PreemptionPass::Requeue(FrameworkSlot slot) {
  RefreshOwner(slot);
  line_.Refresh(
      slot, Wanted(cluster(), slot) > 0 && trial_.MayEvictFor(slot) &&
                LimitHoldInTheWay(rule_, slot) == kNoSlot &&
                (rules_.only_for == nullptr || std::ranges::binary_search(*rules_.only_for, slot)));
}

PreemptionPass::Kind PreemptionPass::KindOf(const Claim& claim) const {
  const FrameworkEntry& framework = cluster().framework(claim.receiver);
  const ShapeEntry& shape = cluster().ShapeOf(claim.receiver);
  const Ties& ties = cluster().TiesOf(claim.receiver);
  bool depends_on_others = false;
  std::vector<std::int64_t> rules;
  for (const BoundRule& rule : ties.rules) {
    if (rule.soft) continue;
    depends_on_others |= rule.counts_others;
    rules.insert(
        rules.end(),
        {static_cast<std::int64_t>(rule.kind), rule.max_skew, rule.segment_size, rule.min_domains,
         static_cast<std::int64_t>(cluster().topology().PartitionOf(rule.tally).revision)});
  }
  const bool is_special = framework.gang != kNoSlot || !framework.idle() ||
                          framework.spec->evict_last || framework.past.history.last_end ||
                          follows_optimum_ || depends_on_others ||
                          trial_.rings().HasStruck(claim.receiver);
  std::vector<std::pair<ResourceSlot, Milli>> demand;
  for (const Need& need : shape.demand) demand.emplace_back(need.resource, need.amount);
  return {framework.queue,
          framework.priority,
          framework.weight,
          TasksIn(claim.gain),
          shape.mask,
          std::move(demand),
          std::move(rules),
          yield_order_.MayClaimByScore(claim),
          is_special ? claim.receiver : kNoSlot};
}

bool PreemptionPass::Run() {
  bool changed = false;
  for (FrameworkSlot slot = line_.Next(); slot != kNoSlot && !trial_.stopped();
       slot = line_.Next()) {
    Claim claim = ClaimOf(cluster(), slot);
    claim.mends_gang = IsBelowMinimum(cluster(), slot) && StartOfJob(cluster(), slot);
    Renew(claim);
    progress_ = &by_kind_[KindOf(claim)];
    const double level = yield_order_.Level(claim.receiver, claim.tasks_after);
    if (progress_->failed_at_level && level >= *progress_->failed_at_level) continue;
    if (!Serve(std::move(claim))) {
      progress_->failed_at_level = level;
      continue;
    }
    changed = true;
    for (const FrameworkSlot member : MembersOf(cluster(), slot)) Requeue(member);
  }
  return changed;
}

// Of a gang, the member that is hardest to fit goes next.
void PreemptionPass::Renew(Claim& claim) {
  claim.gain = NextRequest(cluster(), claim.receiver);
  const TaskCount hardest = *std::ranges::min_element(claim.gain, {}, [&](const TaskCount& part) {
    return claim.gain.size() == 1
               ? 0
               : ToDouble(placer_.capacity().WholeTasks(cluster().framework(part.framework).shape,
                                                        Basis::Where::kWhereItMayRun)) /
                     static_cast<double>(part.tasks);
  });
  claim.receiver = hardest.framework;
  claim.tasks_after = cluster().framework(hardest.framework).task_count + hardest.tasks;
}

// All of a gang's tasks or, with every eviction taken back, none.
bool PreemptionPass::Serve(Claim claim) {
  const FrameworkSlot slot = claim.receiver;
  if (TasksIn(claim.gain) > 1 && placer_.CanNeverFit(claim.gain)) return false;
  held_to_try_.clear();
  for (const Assignment& held : JobReservations(cluster(), slot, ReservationKind::kHoldBack))
    NoteIfHeld(claim.gain, held.server);
  Draft& draft = trial_.draft();
  const Draft::Checkpoint before = draft.Save();
  std::vector<FrameworkSlot> affected;
  const bool is_gang_with_rules =
      claim.gain.size() == 1 && TasksIn(claim.gain) > 1 && JobHasRules(cluster(), slot);
  bool served = is_gang_with_rules || JobHasHardRules(cluster(), slot)
                    ? TakeAllByTheRules(std::move(claim), affected)
                    : TakeAll(std::move(claim), affected);
  served = served && (rules_.only_for == nullptr || !affected.empty());
  if (served) {
    draft.DropJobReservations(slot, ReservationKind::kHoldBack);
    const std::size_t step = draft.work() - before.work;
    draft.set_work(before.work);
    served = !draft.PauseIfSpent(step);
    draft.set_work(before.work + step);
  }
  if (!served) draft.RevertTo(before);
  for (const FrameworkSlot other : affected) {
    // After a failure they are as they were, and keep their places in line.
    if (served)
      Requeue(other);
    else
      RefreshOwner(other);
  }
  return served;
}

bool PreemptionPass::TakeAll(Claim claim, std::vector<FrameworkSlot>& affected) {
  for (; TakeOne(claim, affected); Renew(claim)) {
    if (!IsBelowMinimum(cluster(), claim.receiver)) return true;
  }
  return false;
}

bool PreemptionPass::TakeAllByTheRules(Claim claim, std::vector<FrameworkSlot>& affected) {
  // Trying every domain is costly, and mostly nobody yields.
  bool anyone_yields = false;
  yield_order_.ForEachOwner(claim, [&](FrameworkSlot /*owner*/) {
    anyone_yields = true;
    return false;
  });
  if (!anyone_yields && held_to_try_.empty() && claim.gain.size() == 1 &&
      JobHasHardRules(cluster(), claim.receiver))
    return false;
  const auto take_one = [&](FrameworkSlot slot, const std::vector<ServerSlot>* among) {
    const FrameworkEntry& member = cluster().framework(slot);
    claim.receiver = slot;
    claim.gain = NextRequest(cluster(), slot);
    claim.tasks_after = member.task_count + NextTasks(member);
    return TakeOne(claim, affected, among);
  };
  return TakeInCheapestDomains(trial_, placer_, Request(claim.gain),
                               {take_one, [&](FrameworkSlot owner) { RefreshOwner(owner); }});
}

bool PreemptionPass::Evict(const Clearing& clearing, const Claim& claim,
                           std::vector<FrameworkSlot>& affected) {
  const std::vector<Victim>& victims = clearing.victims;
  if ((!rules_.may_take_gangs && std::ranges::any_of(victims, &Victim::is_gang)) ||
      !trial_.AllowsEvictions(EvictionsIn(victims)))
    return false;
  absl::btree_map<FrameworkSlot, EvictionGround> restarting;
  for (const Victim& victim : victims) {
    for (const TaskId id : victim.tasks) {
      const FrameworkSlot owner = cluster().tasks().at(id).framework;
      const bool restarts = trial_.HasStarted(id) && EvictsWhole(cluster(), owner);
      if (restarts) restarting.emplace(owner, victim.ground);
      Trial::Cause cause = cluster().tasks().at(id).server == clearing.server
                               ? Trial::Cause::kRoom
                               : Trial::Cause::kElsewhere;
      if (victim.is_gang || restarts) cause = Trial::Cause::kWholeGang;
      trial_.Revoke(id, EndReason::kFairness, claim.receiver, cause, victim.ground);
      if (affected.empty() || affected.back() != owner) affected.push_back(owner);
    }
  }
  std::vector<FrameworkSlot> owners;
  for (const auto& [owner, ground] : restarting) owners.push_back(owner);
  for (const FrameworkSlot owner : cluster().frameworks().Sorted(std::move(owners))) {
    for (const FrameworkSlot member : MembersOf(cluster(), owner)) affected.push_back(member);
    trial_.Restart(owner, claim.receiver, restarting[owner]);
  }
  return trial_.AllowsEvictions(0);
}

std::optional<Victim> PreemptionPass::FindVictimUnderLimit(const Claim& claim,
                                                           PassedLimit limit) const {
  std::optional<Victim> victim;
  const ResourceSet lacking = limit.resource == kTaskCount
                                  ? cluster().ShapeOf(claim.receiver).resources
                                  : OnlyResource(limit.resource);
  yield_order_.ForEachOwner(claim, [&](FrameworkSlot owner) {
    if (IsWithin(cluster(), cluster().framework(owner).queue, limit.queue) &&
        ChargeOf(cluster(), owner, limit.resource) > 0)
      victim = FindVictimOf(trial_, yield_order_, claim, owner, lacking);
    if (victim && !trial_.MayBid(claim.receiver, owner, victim->ground)) victim.reset();
    return !victim;
  });
  return victim;
}

bool PreemptionPass::TakeOne(const Claim& claim, std::vector<FrameworkSlot>& affected,
                             const std::vector<ServerSlot>* among) {
  const std::size_t first_affected = affected.size();
  std::vector<FrameworkSlot> owners;
  std::vector<ServerSlot> servers;
  std::vector<Rings::Bid> bids;
  const auto note = [&](const std::vector<Victim>& victims) {
    std::ranges::copy(BidsFor(trial_, claim.receiver, victims), std::back_inserter(bids));
    for (const Victim& victim : victims) {
      for (const TaskId id : victim.tasks) {
        servers.push_back(cluster().tasks().at(id).server);
        NoteIfHeld(claim.gain, servers.back());
      }
    }
  };
  const auto refresh_owners = [&] {
    for (const FrameworkSlot owner : std::exchange(owners, {})) {
      RefreshOwner(owner);
      affected.push_back(owner);
    }
  };
  while (const std::optional<PassedLimit> limit = LimitPassedBy(cluster(), {{claim.receiver, 1}})) {
    const std::optional<Victim> victim = FindVictimUnderLimit(claim, *limit);
    if (victim) note({*victim});
    if (!victim || !Evict({kNoSlot, {*victim}}, claim, owners)) return false;
    refresh_owners();
  }
  const Clearing clearing = among == nullptr ? FindClearing(claim) : ClearAmong(claim, *among);
  note(clearing.victims);
  if (clearing.server == kNoSlot || !Evict(clearing, claim, owners)) return false;
  refresh_owners();
  // An eviction can close the server, if it empties another domain of a spread.
  if (trial_.draft().task_allowance() <= 0 ||
      TasksTopologyAllows(cluster(), claim.receiver, clearing.server) <= 0)
    return false;
  const Placement placement = placer_.PlaceOn(claim.receiver, clearing.server);
  if (affected.size() == first_affected) return Grant(trial_.draft(), placement);
  trial_.Win(placement, std::move(bids));
  servers.push_back(clearing.server);
  owners = trial_.PutBack(std::move(servers));
  refresh_owners();
  return true;
}

}  // namespace fairfill
