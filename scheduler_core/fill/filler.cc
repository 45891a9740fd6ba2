#include "scheduler_core/fill/filler.h"

namespace fairfill {
namespace {

// A gang that has started counts too, so that a fill in several plans ends where one would.
bool HasGangAndStarter(const Cluster& cluster) {
  bool gang = false;
  bool starter = false;
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    gang = gang || cluster.framework(slot).in_gang();
    starter = starter || (Wanted(cluster, slot) > 0 && IsStarting(cluster, slot));
  }
  return gang && starter;
}

void NoteFallback(Plan& plan) {
  plan.policy = FallbackPolicy().name;
  plan.fell_back = true;
}

}  // namespace

Placer& Filler::PlacerFor(Draft& draft, const Policy& policy) {
  if (!placer_ || &placer_->policy() != &policy)
    placer_ = std::make_unique<Placer>(draft.cluster(), policy);
  placer_->Refresh(draft.changed());
  return *placer_;
}

bool Filler::Run(Draft& draft, const Policy& policy, const FillSettings& settings) {
  if (!policy.guided) return RunByScore(draft, policy, settings);
  return draft.cluster().is_flat() ? RunGuided(draft, policy, settings)
                                   : RunSuggested(draft, policy, settings);
}

bool Filler::RunGuided(Draft& draft, const Policy& policy, const FillSettings& settings) {
  // The optimum knows no gangs. They start first, in turn with all who have no task yet.
  if (HasGangAndStarter(draft.cluster())) {
    const bool within_limit = RunByScore(draft, policy, {.starts_only = true});
    if (!within_limit || draft.plan().more) return within_limit;
  }
  if (!steering_.Run(draft, PlacerFor(draft, policy).index(), proofs_)) NoteFallback(draft.plan());
  // After steering this places little or nothing, but proves that to the next fill.
  return draft.plan().more || RunByScore(draft, policy, settings);
}

bool Filler::RunSuggested(Draft& draft, const Policy& policy, FillSettings settings) {
  auto suggestions = steering_.Suggest(draft, PlacerFor(draft, policy).index(), proofs_);
  if (!suggestions.ok()) NoteFallback(draft.plan());
  if (suggestions.ok() && *suggestions) settings.suggestions = &**suggestions;
  return optima().awaits_side_solve() || RunByScore(draft, policy, settings);
}

bool Filler::RunByScore(Draft& draft, const Policy& policy, const FillSettings& settings) {
  const Cluster& cluster = draft.cluster();
  // Members that a gang's minimum does not count may compete only once it has started.
  for (TaskId next_id = 0; next_id != cluster.next_task_id();) {
    next_id = cluster.next_task_id();
    if (!Fill(draft, PlacerFor(draft, policy), proofs_, settings).Run()) return false;
    if (draft.plan().more || cluster.gangs().size() == 0) break;
  }
  return true;
}

}  // namespace fairfill
