#include "scheduler_core/fill/filler.h"

namespace fairfill {

Placer& Filler::PlacerFor(Draft& draft, const Policy& policy) {
  if (!placer_ || &placer_->policy() != &policy)
    placer_ = std::make_unique<Placer>(draft.cluster(), policy, &draft.changed());
  return *placer_;
}

bool Filler::Run(Draft& draft, const Policy& policy, FillSettings settings) {
  absl::StatusOr<std::optional<Suggestions>> suggestions =
      policy.guided
          ? Suggest(draft, PlacerFor(draft, policy).index(), proofs_, optima_, paused_.get())
          : std::nullopt;
  if (optima_.awaits_side_solve()) return true;
  if (!suggestions.ok()) {
    draft.plan().policy = FallbackPolicy().name;
    draft.plan().fell_back = true;
  } else if (suggestions->has_value()) {
    settings = {.suggestions = &**suggestions};
  }
  const Cluster& cluster = draft.cluster();
  // Members that a gang's minimum does not count may compete only once it has started.
  for (TaskId next_id = 0; next_id != cluster.next_task_id();) {
    next_id = cluster.next_task_id();
    Fill fill(draft, PlacerFor(draft, policy), proofs_, settings);
    if (!fill.Run()) return false;
    if (draft.plan().more || (cluster.gangs().size() == 0 && !fill.was_interrupted())) break;
  }
  if (settings.suggestions == nullptr) return true;
  settings.suggestions->NotePause();
  draft.OnUndo([this, before = paused_](Cluster&) { paused_ = before; });
  paused_ =
      draft.plan().more ? std::make_shared<const Suggestions>(*settings.suggestions) : nullptr;
  return true;
}

}  // namespace fairfill
