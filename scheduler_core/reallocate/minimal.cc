#include "scheduler_core/reallocate/mend.h"
#include "scheduler_core/reallocate/preempt.h"
#include "scheduler_core/reallocate/reallocate.h"

namespace fairfill {

void ReallocateMinimally(Draft& draft, Filler& filler, const Reallocation& reallocation) {
  Trial trial(draft, reallocation.max_evictions);
  trial.LookAhead();
  PolicyState& state = filler.StateFor(trial.draft(), reallocation.policy);
  Basis capacity(draft.cluster(), false);
  Mender mender(trial, state);
  do {
    mender.MendAll();
    filler.Run(trial.draft(), reallocation.policy, reallocation.settings);
  } while (!trial.stopped() && PreemptionPass(trial, state, capacity).Run());
  draft.plan().stuck = mender.Stuck();
  trial.Enact();
}

void Drain(Draft& draft, PolicyState& state, const std::vector<ServerSlot>& servers) {
  Trial trial(draft, std::nullopt);
  Mender mender(trial, state);
  for (const ServerSlot server : servers) mender.Drain(server);
  draft.plan().stuck = mender.Stuck();
  trial.Enact();
}

}  // namespace fairfill
