#pragma once

#include <vector>

#include "absl/container/flat_hash_set.h"
#include "scheduler_core/order/line.h"

namespace fairfill {

// The jobs that have waited for `after` and are under-served, one framework for each, in the order
// in which they should get reservations: the overdue by their wait, and then the rest in line.
//
// A framework is under-served if it has no task, if its queue is below its guarantee, if a lower
// tier runs in its queue or a lower priority beside it, or if with its next grant it, or a queue
// above it, would still not pass the mean of those beside it that run tasks.
class StarvedJobs {
 public:
  StarvedJobs(const Order& order, Line::Scores scores, absl::Duration after);

  // kNoSlot at the end.
  FrameworkSlot Next();

  // From now on, passes over the jobs that have no reservation.
  void KeepOnlyHolders();

 private:
  const Order& order_;
  Line::Scores scores_;
  // By turn, the first last. Those that are not overdue share the latest.
  std::vector<std::pair<UnixMillis, FrameworkSlot>> later_;
  std::vector<FrameworkSlot> in_turn_;
  std::optional<Line> line_;  // Of those.
  absl::flat_hash_set<FrameworkSlot> given_;
};

}  // namespace fairfill
