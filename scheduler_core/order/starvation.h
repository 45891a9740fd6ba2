#pragma once

#include <vector>

#include "scheduler_core/order/order.h"

namespace fairfill {

// The jobs that have waited for `after` and are under-served, one framework for each, in the order
// in which they should get reservations: the overdue by their wait, and then the rest in line.
//
// A framework is under-served if it has no task, if its queue is below its guarantee, if a lower
// tier runs in its queue, or if with its next grant it, or a queue above it, would still not pass
// the mean of those beside it that run tasks.
std::vector<FrameworkSlot> StarvedJobs(const Order& order, absl::Duration after);

}  // namespace fairfill
