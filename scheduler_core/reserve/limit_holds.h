#pragma once

#include "scheduler_core/order/order.h"
#include "scheduler_core/placement/placer.h"

namespace fairfill {

// Reserves the room under each limit for the first of the starved jobs that it holds back. Such a
// job reserves servers only once the limit has room for it, so it costs other queues nothing.
LimitHolds PlanLimitHolds(const Order& order, Placer& placer,
                          const std::vector<FrameworkSlot>& starved);

}  // namespace fairfill
