#include "scheduler_core/reallocate/consolidate.h"
#include "scheduler_core/reallocate/layout.h"
#include "scheduler_core/reallocate/placement_repair.h"
#include "scheduler_core/reallocate/preempt.h"
#include "scheduler_core/reallocate/reallocate.h"

namespace fairfill {
namespace {

bool AnyFramework(const Cluster& cluster, absl::FunctionRef<bool(FrameworkSlot)> holds) {
  const auto& names = cluster.frameworks().in_order();
  return std::any_of(names.begin(), names.end(),
                     [&](const auto& entry) { return holds(entry.second); });
}

// A residual policy packs tightly at the cost of level plain scores. To level them would undo its
// work and evict a large part of the cluster, so there a framework is entitled to what the policy
// would give it in an empty cluster. Empty for other policies, whose scores say it all.
std::vector<std::int64_t> EntitledTasks(const Draft& draft, const Reallocation& reallocation) {
  const Cluster& cluster = draft.cluster();
  const auto waits_beside_another = [&](FrameworkSlot slot) {
    return Wanted(cluster, slot) > 0 &&
           cluster.queue(cluster.framework(slot).queue).frameworks.size() > 1;
  };
  if (!reallocation.policy.residual || reallocation.optimum ||
      !AnyFramework(cluster, waits_beside_another))
    return {};
  const std::shared_ptr<const Layout> target = reallocation.layouts.FromEmpty(draft, reallocation);
  if (!target) return {};
  std::vector<std::int64_t> entitled(cluster.frameworks().slot_count());
  for (const auto& server : *target) {
    for (const auto& [kind, tasks] : server) entitled[kind.first] += tasks;
  }
  return entitled;
}

// It ranks the states on a ring: by how much of the guarantees is met, then by how little is
// borrowed beyond them, and last by each framework's tasks. Any fixed order would bring rest.
using Merit = std::tuple<double, double, std::vector<std::int64_t>>;

Merit MeritOf(const Cluster& cluster) {
  Merit merit;
  auto& [met, unborrowed, tasks] = merit;
  for (const auto& [name, slot] : cluster.queues().in_order()) {
    for (const auto& [resource, amount] : cluster.queue(slot).guarantee) {
      const double part = ToDouble(cluster.queue(slot).usage.owned(resource)) / ToDouble(amount);
      met += std::min(part, 1.0);
      unborrowed -= std::max(part - 1, 0.0);
    }
  }
  for (const auto& [name, slot] : cluster.frameworks().in_order())
    tasks.push_back(cluster.framework(slot).task_count);
  return merit;
}

// The gentlest kind of step that changes anything is taken, and then all are tried again.
class MinimalReallocation {
 public:
  MinimalReallocation(Draft& draft, Filler& filler, const Reallocation& reallocation)
      : draft_(draft),
        cluster_(draft.cluster()),
        filler_(filler),
        reallocation_(reallocation),
        trial_(draft, reallocation.max_evictions),
        placer_(filler.PlacerFor(draft, reallocation.policy)) {
    if (reallocation.optimum)
      entitlements_.optimal_tasks = reallocation.optimum->TasksBySlot(cluster_);
  }

  void Run() {
    // Rounds go on only while they cut rings, and it is seldom that a third is needed.
    constexpr int kMostRounds = 8;
    trial_.LookAhead();
    const Draft::Checkpoint start = trial_.draft().Save();
    const Merit before = MeritOf(cluster_);
    for (int rounds = 1; RunRound() && rounds < kMostRounds;) ++rounds;
    if (cluster_.queues().usage_half_life() != 0) FindRingsBehindPastUse();
    if (!trial_.stopped() && trial_.HasOnlySteppedAlongRings() && MeritOf(cluster_) <= before) {
      trial_.draft().RevertTo(start);
      RepairAndFill();
    }
    trial_.Enact();
  }

 private:
  // The second pass also takes from those who have no surplus, and covered work, whose queue then
  // has a claim on others in turn.
  enum class Pass : std::uint8_t { kFirst, kSecond, kLastResort };

  // To go round a ring can leave tasks in other places, for no gain. So a round that has done
  // little else is repeated with its rings cut from the start. Returns whether that has led to a
  // new state, in which those cuts may no longer be needed.
  bool RunRound() {
    const Draft::Checkpoint start = trial_.draft().Save();
    const TaskId next_id = cluster_.next_task_id();
    Rings::Bids struck;
    while (true) {
      trial_.BeginRound(struck);
      Settle();
      if (trial_.stopped() || (trial_.rings().struck() != struck && trial_.HasMadeHeadway()))
        return false;
      if (trial_.rings().struck() == struck)
        return !struck.empty() && cluster_.next_task_id() != next_id;
      struck = trial_.rings().struck();
      trial_.draft().RevertTo(start);
    }
  }

  // Past use can hold back one step of a ring now and another later, so that each call would take a
  // step without seeing the ring.
  void FindRingsBehindPastUse() {
    if (trial_.stopped() || !trial_.HasWon() || trial_.HasMadeHeadway()) return;
    const std::vector<StuckTasks> stuck = draft_.plan().stuck;
    heeds_past_use_ = false;
    trial_.Probe([&] {
      trial_.BeginRound({});
      Settle();
    });
    draft_.plan().stuck = stuck;
  }

  void RepairAndFill() {
    PlacementRepair repair(trial_, placer_);
    repair.RepairAll();
    filler_.Run(trial_.draft(), reallocation_.policy, reallocation_.settings);
    draft_.plan().stuck = repair.Stuck();
  }

  void Settle() {
    // What is granted in the place of a spoilt grant may be spoilt in turn.
    constexpr int kMostRefills = 8;
    int refills = 0;
    do {
      do {
        RepairAndFill();
      } while (!trial_.stopped() &&
               (trial_.DropServedHolds() || PreemptFirst() || Move() || PreemptLast()));
    } while (trial_.TakeBackSpoiltGrants() && !trial_.stopped() && ++refills < kMostRefills);
  }

  bool Preempt(Pass pass) {
    if (entitlements_.tasks.empty())
      entitlements_.tasks = EntitledTasks(trial_.draft(), reallocation_);
    entitlements_.surplus_only = pass != Pass::kSecond;
    const bool is_last_resort = pass == Pass::kLastResort;
    // Where tasks may be moved, that is tried before any gang is stopped.
    const PreemptionRules rules = {
        {is_last_resort, reallocation_.evict_gangs, trial_.promised(), trial_.running_since()},
        is_last_resort || !reallocation_.consolidate,
        {pass != Pass::kFirst, heeds_past_use_}};
    return PreemptionPass(trial_, placer_, entitlements_, rules).Run();
  }

  bool PreemptFirst() {
    const auto has_guarantee = [&](const auto& entry) {
      return !cluster_.queue(entry.second).guarantee.empty();
    };
    return Preempt(Pass::kFirst) ||
           ((!entitlements_.tasks.empty() ||
             std::ranges::any_of(cluster_.queues().in_order(), has_guarantee)) &&
            Preempt(Pass::kSecond));
  }

  bool Move() {
    return reallocation_.consolidate && !trial_.stopped() &&
           (Consolidate(trial_, placer_, /*moves_gangs=*/false) ||
            (reallocation_.evict_gangs && Consolidate(trial_, placer_, /*moves_gangs=*/true)));
  }

  bool PreemptLast() {
    const auto may_go_whole = [&](FrameworkSlot slot) {
      const FrameworkEntry& framework = cluster_.framework(slot);
      return framework.in_gang() && framework.task_count > 0 &&
             (reallocation_.evict_gangs || reallocation_.consolidate ||
              EvictsWhole(cluster_, slot) || IsBelowMinimum(cluster_, slot));
    };
    return !trial_.stopped() && AnyFramework(cluster_, may_go_whole) && Preempt(Pass::kLastResort);
  }

  Draft& draft_;
  const Cluster& cluster_;
  Filler& filler_;
  const Reallocation& reallocation_;
  Trial trial_;
  Placer& placer_;
  Entitlements entitlements_;
  bool heeds_past_use_ = true;
};

}  // namespace

void ReallocateMinimally(Draft& draft, Filler& filler, const Reallocation& reallocation) {
  MinimalReallocation(draft, filler, reallocation).Run();
}

void ReassignPromises(Draft& draft, Placer& placer, std::vector<FrameworkSlot> claimants) {
  const Cluster& cluster = draft.cluster();
  const Order order(cluster, draft.now());
  const Displacement rule(order, placer.never_starts());
  const TaskChanges none;
  std::erase_if(claimants, [&](FrameworkSlot slot) {
    if (Wanted(cluster, slot) == 0) return true;
    const Claim claim = ClaimOf(cluster, slot);
    return std::ranges::none_of(cluster.reserving(), [&](FrameworkSlot owner) {
      if (cluster.framework(owner).promised == 0) return false;
      const EvictionGround ground = rule.Precedence(claim, {{{owner, -1}}, none});
      return ground != EvictionGround::kNone && ground != EvictionGround::kShare;
    });
  });
  if (claimants.empty()) return;
  std::ranges::sort(claimants);
  Trial trial(draft, std::nullopt);
  trial.LookAhead();
  trial.ProtectStartedTasks();
  const Entitlements by_score_alone;
  PreemptionPass(trial, placer, by_score_alone,
                 {{.promised = trial.promised(), .running_since = trial.running_since()},
                  true,
                  {},
                  &claimants})
      .Run();
  trial.TakeBackSpoiltGrants();
  trial.Enact();
}

std::vector<StuckTasks> Drain(Draft& draft, Placer& placer,
                              const std::vector<ServerSlot>& servers) {
  Trial trial(draft, std::nullopt);
  PlacementRepair repair(trial, placer);
  for (const ServerSlot server : servers) repair.Drain(server);
  std::vector<StuckTasks> stuck = repair.Stuck();
  trial.Enact();
  return stuck;
}

}  // namespace fairfill
