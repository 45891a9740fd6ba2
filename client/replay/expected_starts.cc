#include "client/replay/expected_starts.h"

namespace fairfill::replay {

void ExpectedStarts::Follow(const Change& change, absl::Time now) {
  if (const auto* put = std::get_if<ReservationPut>(&change)) {
    const Reservation& held = put->reservation;
    if (held.kind == ReservationKind::kHoldBack && held.tasks > 0 &&
        told_.try_emplace(held.framework).second)
      unasked_.push_back(held.framework);
  }
  const auto* grant = std::get_if<TaskGranted>(&change);
  if (grant == nullptr) return;
  const auto told = told_.extract(grant->framework);
  // A job that starts in the moment of its reservation has been told nothing.
  if (!told || std::erase(unasked_, grant->framework) > 0) return;
  ++reservations_;
  if (!told.mapped()) return;
  const double late = absl::ToDoubleSeconds(now - *told.mapped());
  late > 0 ? late_.Add(late) : early_.Add(0 - late);
}

void ExpectedStarts::Ask(const Scheduler& scheduler) {
  for (const std::string& name : std::exchange(unasked_, {})) {
    const absl::StatusOr<FrameworkStatus> status = scheduler.GetFramework(name);
    if (status.ok() && status->held_back_tasks > 0) {
      told_[name] = status->expected_start_time;
    } else {
      told_.erase(name);
    }
  }
}

StartForecasts ExpectedStarts::Summarize() const {
  return {reservations_, early_.count() + late_.count(), early_.count(), early_.Summarize(),
          late_.Summarize()};
}

}  // namespace fairfill::replay
