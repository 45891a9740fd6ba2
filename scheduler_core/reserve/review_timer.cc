#include "scheduler_core/reserve/review_timer.h"

#include "scheduler_core/reserve/backfill.h"

namespace fairfill {
namespace {

constexpr absl::Duration kLongestReviewPeriod = absl::Seconds(1);
// Reviews of a long backlog then take about a hundredth of the time.
constexpr absl::Duration kPausePerWaitingFramework = absl::Microseconds(200);

absl::Duration TimeSince(std::optional<UnixMillis> then, UnixMillis now) {
  return then ? absl::Milliseconds(std::abs(now - *then)) : absl::InfiniteDuration();
}

}  // namespace

ReviewTimer::ReviewTimer(absl::Duration hold_back_after)
    : period_(std::min(hold_back_after / 16, kLongestReviewPeriod)) {}

absl::Duration ReviewTimer::Pause(const Cluster& cluster) const {
  const std::size_t waiting = cluster.shapes().waiting_frameworks();
  return spaces_out_ && waiting > kLongBacklog ? kPausePerWaitingFramework * waiting
                                               : absl::ZeroDuration();
}

bool ReviewTimer::IsDue(const Draft& draft, Occasion occasion) const {
  const absl::Duration pause = Pause(draft.cluster());
  const absl::Duration since = TimeSince(past_.review, draft.now());
  // A tick waits longer, so that it does not repeat the work of the fill that follows it.
  if (occasion == Occasion::kTick) return since >= std::max(period_, 2 * pause);
  return TimeSince(past_.review_in_fill, draft.now()) >= pause &&
         (occasion == Occasion::kAllocate || since >= period_);
}

void ReviewTimer::KeepPast(Draft& draft) {
  draft.OnUndo([this, before = past_](Cluster&) { past_ = before; });
}

void ReviewTimer::NoteReview(Draft& draft, Occasion occasion) {
  KeepPast(draft);
  past_.review = draft.now();
  // One that the budget has cut short goes on in the next call.
  if (occasion != Occasion::kTick && !draft.plan().more) past_.review_in_fill = draft.now();
}

void ReviewTimer::SetOffersOwed(Draft& draft, bool owed) {
  if (past_.owes_offers == owed) return;
  KeepPast(draft);
  past_.owes_offers = owed;
}

UnixMillis ReviewTimer::NextOwedFill(const Cluster& cluster) const {
  if (!past_.owes_offers) return kUnlimited;
  const absl::Duration pause = std::max(Pause(cluster), kLongestReviewPeriod);
  return past_.review_in_fill.value_or(0) +
         absl::ToInt64Milliseconds(absl::Ceil(pause, absl::Milliseconds(1)));
}

bool ReviewTimer::IsFillOwed(const Cluster& cluster, UnixMillis now) const {
  return past_.owes_offers &&
         TimeSince(past_.review_in_fill, now) >= std::max(Pause(cluster), kLongestReviewPeriod);
}

}  // namespace fairfill
