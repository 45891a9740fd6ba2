#include "scheduler_core/reallocate/mend.h"
#include "scheduler_core/reallocate/preempt.h"
#include "scheduler_core/reallocate/reallocate.h"
#include "scheduler_core/reallocate/target.h"
#include "scheduler_core/reserve/handover.h"

namespace fairfill {

namespace {

// A residual policy packs tightly at the cost of level plain scores. To level them would undo its
// work and evict a large part of the cluster, so there a framework is due what the policy would
// give it in an empty cluster. Empty for other policies, whose scores say it all.
std::vector<std::int64_t> DuesOf(const Draft& draft, const Reallocation& reallocation) {
  const Cluster& cluster = draft.cluster();
  const auto& names = cluster.frameworks().in_order();
  const auto waits = [&](const auto& entry) {
    return cluster.framework(entry.second).wanted() > 0;
  };
  if (!reallocation.policy.residual || reallocation.course ||
      std::none_of(names.begin(), names.end(), waits))
    return {};
  const std::shared_ptr<const Target> target = reallocation.targets.FromEmpty(draft, reallocation);
  if (!target) return {};
  std::vector<std::int64_t> dues(cluster.frameworks().slot_count());
  for (const auto& server : *target) {
    for (const auto& [framework, tasks] : server) dues[framework] += tasks;
  }
  return dues;
}

void TryAndEnact(Draft& draft, Filler& filler, const Reallocation& reallocation) {
  Trial trial(draft, reallocation.max_evictions);
  trial.LookAhead();
  PolicyState& state = filler.StateFor(trial.draft(), reallocation.policy);
  Basis capacity(draft.cluster(), false);
  Mender mender(trial, state);
  Entitlements entitlements = {.course = reallocation.course.get()};
  const auto preempt = [&] {
    if (entitlements.dues.empty()) entitlements.dues = DuesOf(trial.draft(), reallocation);
    const auto pass = [&](bool surplus_only) {
      entitlements.surplus_only = surplus_only;
      return PreemptionPass(trial, state, capacity, entitlements).Run();
    };
    return pass(true) || (!entitlements.dues.empty() && pass(false));
  };
  do {
    mender.MendAll();
    filler.Run(trial.draft(), reallocation.policy, reallocation.settings);
  } while (!trial.stopped() && (trial.DropServedHolds() || preempt()));
  draft.plan().stuck = mender.Stuck();
  trial.Enact();
}

}  // namespace

void ReallocateMinimally(Draft& draft, Filler& filler, const Reallocation& reallocation) {
  // An eviction may let an earlier handover start. That task was a promise, which the trial could
  // not touch, so there is then more to weigh.
  TaskId next_id = 0;
  do {
    TryAndEnact(draft, filler, reallocation);
    next_id = draft.cluster().next_task_id();
    Settle(draft);
  } while (draft.cluster().next_task_id() != next_id && !draft.plan().more &&
           !draft.plan().eviction_limit_reached);
}

void Drain(Draft& draft, PolicyState& state, const std::vector<ServerSlot>& servers) {
  Trial trial(draft, std::nullopt);
  Mender mender(trial, state);
  for (const ServerSlot server : servers) mender.Drain(server);
  draft.plan().stuck = mender.Stuck();
  trial.Enact();
}

}  // namespace fairfill
