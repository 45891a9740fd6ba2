#include "scheduler_core/fill/filler.h"

#include "scheduler_core/model/limits.h"

namespace fairfill {

PolicyState& Filler::StateFor(Draft& draft, const Policy& policy) {
  if (!state_ || &state_->policy != &policy) {
    state_ = std::make_unique<PolicyState>(draft.cluster(), policy);
  }
  state_->Refresh(draft.dirt());
  return *state_;
}

bool Filler::Run(Draft& draft, const Policy& policy, const FillSettings& settings) {
  const Cluster& cluster = draft.cluster();
  if (ranked_epoch_ != cluster.framework_epoch()) {
    ranked_epoch_ = cluster.framework_epoch();
    ranks_.resize(cluster.frameworks().slot_count());
    std::uint32_t rank = 0;
    for (const auto& [name, slot] : cluster.frameworks().in_order()) ranks_[slot] = rank++;
  }

  Fill fill(draft, StateFor(draft, policy), blocked_, ranks_, settings);
  if (fill.contenders().empty()) return true;
  switch (policy.choice) {
    case ServerChoice::kJoint:
      FillJointly(fill);
      break;
    case ServerChoice::kBestFit:
      FillByBestFit(fill);
      break;
    case ServerChoice::kRoundRobin:
      FillRoundRobin(fill, settings.step);
      break;
    case ServerChoice::kRoundRobinTakingAll:
      FillRoundRobin(fill, limits::kStep);
      break;
  }
  return !fill.task_limit_reached();
}

}  // namespace fairfill
