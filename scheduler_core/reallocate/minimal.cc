#include "absl/container/flat_hash_set.h"
#include "scheduler_core/reallocate/consolidate.h"
#include "scheduler_core/reallocate/layout.h"
#include "scheduler_core/reallocate/past_outcomes.h"
#include "scheduler_core/reallocate/placement_repair.h"
#include "scheduler_core/reallocate/preempt.h"
#include "scheduler_core/reallocate/reallocate.h"
#include "scheduler_core/reserve/reconcile.h"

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

// Of who runs how many tasks where.
std::uint64_t Fingerprint(const Cluster& cluster) {
  std::uint64_t sum = 0;
  for (const auto& [id, task] : cluster.tasks()) {
    std::uint64_t hash = absl::HashOf(task.framework, task.server);
    for (const UnitSet& set : cluster.UnitsOf(id)) hash = absl::HashOf(hash, set.indexes);
    sum += hash;
  }
  return sum;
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
        placer_(filler.PlacerFor(draft, reallocation.policy)),
        capacity_(cluster_, false) {
    if (reallocation.optimum)
      entitlements_.optimal_tasks = reallocation.optimum->TasksBySlot(cluster_);
  }

  void Run() {
    trial_.LookAhead();
    PlacementRepair repair(trial_, placer_);
    do {
      repair.RepairAll();
      filler_.Run(trial_.draft(), reallocation_.policy, reallocation_.settings);
    } while (!trial_.stopped() &&
             (trial_.DropServedHolds() ||
              (!HasComeRound() && (PreemptTasks() || MoveTasks() || PreemptGangs()))));
    draft_.plan().stuck = repair.Stuck();
    if (!MayComeRound() || !trial_.HasRevoked()) return trial_.Enact();
    const std::uint64_t outcome = Fingerprint(cluster_);
    if (reallocation_.outcomes.Has(HashOfOptions(), outcome)) return trial_.Abandon();
    trial_.Enact();
    reallocation_.outcomes.Add(draft_, HashOfOptions(), outcome);
  }

 private:
  std::uint64_t HashOfOptions() const {
    return absl::HashOf(&reallocation_.policy, reallocation_.settings.seed,
                        reallocation_.settings.step, reallocation_.consolidate,
                        reallocation_.evict_gangs);
  }

  bool Preempt(bool surplus_only, bool whole_gangs) {
    if (entitlements_.tasks.empty())
      entitlements_.tasks = EntitledTasks(trial_.draft(), reallocation_);
    entitlements_.surplus_only = surplus_only;
    const YieldRules rules = {whole_gangs, reallocation_.evict_gangs, reallocation_.holds_back,
                              trial_.promised()};
    return PreemptionPass(trial_, placer_, capacity_, entitlements_, rules).Run();
  }

  bool PreemptTasks() {
    return Preempt(true, false) || (!entitlements_.tasks.empty() && Preempt(false, false));
  }

  bool MoveTasks() {
    const bool moved =
        reallocation_.consolidate && !trial_.stopped() &&
        (Consolidate(trial_, placer_, /*moves_gangs=*/false) ||
         (reallocation_.evict_gangs && Consolidate(trial_, placer_, /*moves_gangs=*/true)));
    may_come_round_ |= moved;
    return moved;
  }

  bool PreemptGangs() {
    const auto may_go_whole = [&](FrameworkSlot slot) {
      const FrameworkEntry& framework = cluster_.framework(slot);
      return framework.in_gang() && framework.task_count > 0 &&
             (reallocation_.evict_gangs || !cluster_.is_flat() || EvictsWhole(cluster_, slot) ||
              IsBelowMinimum(cluster_, slot));
    };
    const bool evicted =
        !trial_.stopped() && AnyFramework(cluster_, may_go_whole) && Preempt(true, true);
    may_come_round_ |= evicted;
    return evicted;
  }

  // Only evictions by score are sure to end. Other steps could lead back to an earlier state; to
  // stop there lets a second call go the same way round, to no net effect.
  bool MayComeRound() const { return may_come_round_ || !cluster_.is_flat(); }
  bool HasComeRound() { return MayComeRound() && !states_.insert(Fingerprint(cluster_)).second; }

  Draft& draft_;
  const Cluster& cluster_;
  Filler& filler_;
  const Reallocation& reallocation_;
  Trial trial_;
  Placer& placer_;
  Basis capacity_;
  Entitlements entitlements_;
  bool may_come_round_ = false;
  absl::flat_hash_set<std::uint64_t> states_;
};

}  // namespace

void ReallocateMinimally(Draft& draft, Filler& filler, const Reallocation& reallocation) {
  // An eviction may let an earlier handover start. That task was a promise, which the trial could
  // not touch, so there is then more to weigh.
  TaskId next_id = 0;
  do {
    MinimalReallocation(draft, filler, reallocation).Run();
    next_id = draft.cluster().next_task_id();
    Reconcile(draft);
  } while (draft.cluster().next_task_id() != next_id && !draft.plan().more &&
           !draft.plan().eviction_limit_reached);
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
