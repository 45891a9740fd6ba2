#include "scheduler_core/fill/filler.h"

#include "scheduler_core/model/limits.h"

namespace fairfill {
namespace {

// A gang that has started counts too, so that a fill in several replies ends where one would.
bool HasGangAndStarter(const Cluster& cluster) {
  bool gang = false;
  bool starter = false;
  for (FrameworkSlot slot = 0; slot < cluster.frameworks().slot_count(); ++slot) {
    const FrameworkEntry& framework = cluster.framework(slot);
    gang = gang || framework.min_tasks > 1;
    starter = starter || (framework.wanted() > 0 && framework.starting());
  }
  return gang && starter;
}

}  // namespace

PolicyState& Filler::StateFor(Draft& draft, const Policy& policy) {
  if (!state_ || &state_->policy != &policy) {
    state_ = std::make_unique<PolicyState>(draft.cluster(), policy);
  }
  state_->Refresh(draft.dirt());
  return *state_;
}

bool Filler::Run(Draft& draft, const Policy& policy, const FillSettings& settings) {
  return policy.guided ? RunGuided(draft, policy, settings) : RunByScore(draft, policy, settings);
}

bool Filler::RunGuided(Draft& draft, const Policy& policy, const FillSettings& settings) {
  // The optimum knows no gangs. They start first, in turn with all who have no task yet.
  if (HasGangAndStarter(draft.cluster())) {
    const bool within_limit = RunByScore(draft, policy, {.starts_only = true});
    if (!within_limit || draft.plan().more) return within_limit;
  }
  if (!steering_.Run(draft, StateFor(draft, policy).index, blocked_)) {
    draft.plan().policy = FallbackPolicy().name;
    draft.plan().fell_back = true;
  }
  // After steering this places nothing, but proves that to the next fill.
  return draft.plan().more || RunByScore(draft, policy, settings);
}

bool Filler::RunByScore(Draft& draft, const Policy& policy, const FillSettings& settings) {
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
