#include "scheduler_core/reallocate/mend.h"
#include "scheduler_core/reallocate/preempt.h"
#include "scheduler_core/reallocate/reallocate.h"
#include "scheduler_core/reserve/handover.h"

namespace fairfill {

namespace {

void TryAndEnact(Draft& draft, Filler& filler, const Reallocation& reallocation) {
  Trial trial(draft, reallocation.max_evictions);
  trial.LookAhead();
  PolicyState& state = filler.StateFor(trial.draft(), reallocation.policy);
  Basis capacity(draft.cluster(), false);
  Mender mender(trial, state);
  do {
    mender.MendAll();
    filler.Run(trial.draft(), reallocation.policy, reallocation.settings);
  } while (!trial.stopped() &&
           (trial.DropServedHolds() ||
            PreemptionPass(trial, state, capacity, reallocation.course.get()).Run()));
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
