#pragma once

#include <optional>

#include "scheduler_core/draft/draft.h"

namespace fairfill {

// When to review the reservations. A review looks at every waiting framework, which is too slow
// for each of many quick refills.
class ReviewTimer {
 public:
  enum class Occasion { kTick, kRefill, kAllocate };

  explicit ReviewTimer(absl::Duration hold_back_after);

  // From now on a long backlog puts off any review. Only for a caller that asks IsFillOwed.
  void SpaceOutLongBacklogs() { spaces_out_ = true; }

  bool IsDue(const Draft& draft, Occasion occasion) const;
  void NoteReview(Draft& draft, Occasion occasion);

  // Whether a fill has left reserved room that it did not offer to those who wait.
  void SetOffersOwed(Draft& draft, bool owed);
  // Whether an Allocate should make up for that now, even if nothing has changed.
  bool IsFillOwed(const Cluster& cluster, UnixMillis now) const;
  UnixMillis NextOwedFill(const Cluster& cluster) const;  // kUnlimited if none is.

 private:
  struct Past {
    std::optional<UnixMillis> review;
    std::optional<UnixMillis> review_in_fill;  // Only those start tasks.
    bool owes_offers = false;
  };

  absl::Duration Pause(const Cluster& cluster) const;
  void KeepPast(Draft& draft);

  absl::Duration period_;
  bool spaces_out_ = false;
  Past past_;
};

}  // namespace fairfill
