#pragma once

#include <vector>

#include "scheduler_core/draft/draft.h"
#include "scheduler_core/fill/server_index.h"
#include "scheduler_core/order/basis.h"

namespace fairfill {

// Keeps small tasks from taking every gap. A framework is starved when it has waited long enough
// and is under-served: it has no task, or with its next grant its weighted dominant share would
// still not pass the mean of the others'. The room of that one grant is held back for it.
class HoldBack {
 public:
  HoldBack(const Cluster& cluster, absl::Duration after)
      : after_(after), capacity_(cluster, false) {}

  // Grants the tasks whose held-back room has become free.
  static void StartReady(Draft& draft);

  // Makes, moves and drops holds. Returns whether it gave up any room.
  bool Review(Draft& draft, ServerIndex& index);

  // A review looks at every framework, which is too slow for each of many quick refills.
  bool IsReviewDue(UnixMillis now) const;

 private:
  // The worst served first.
  std::vector<FrameworkSlot> Starved(const Draft& draft);

  absl::Duration after_;
  Basis capacity_;
  UnixMillis last_review_ = 0;
};

}  // namespace fairfill
