#pragma once

#include <vector>

#include "absl/container/flat_hash_set.h"
#include "scheduler_core/order/line.h"

namespace fairfill {

// The frameworks that have waited for `after` and are under-served.
//
// A framework is under-served if it has no task, if its queue is below its guarantee, if a lower
// tier runs in its queue or a lower priority beside it, or if with its next grant it, or a queue
// above it, would still not pass the mean of those beside it that run tasks.
std::vector<FrameworkSlot> FindStarved(const Order& order, absl::Duration after);

// Starved jobs, one framework for each, in the order in which they should get reservations: the
// overdue by when they became so, and then the rest in line. At the front of that line, work that
// is short, narrow or has waited long may go ahead of a somewhat lower share.
class StarvedJobs {
 public:
  StarvedJobs(const Order& order, Line::Scores scores, const std::vector<FrameworkSlot>& starved);

  // kNoSlot at the end.
  FrameworkSlot Next();

  // From now on, passes over the jobs that have no reservation.
  void KeepOnlyHolders();

 private:
  void ReorderFront();

  const Order& order_;
  Line::Scores scores_;
  // By turn, the first last. Those that are not overdue share the latest.
  std::vector<std::pair<UnixMillis, FrameworkSlot>> later_;
  std::vector<FrameworkSlot> in_turn_;
  std::optional<Line> line_;          // Of those.
  std::vector<FrameworkSlot> front_;  // Taken from that line, the first last.
  absl::flat_hash_set<FrameworkSlot> given_;
};

}  // namespace fairfill
