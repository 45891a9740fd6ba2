#pragma once

#include <string>
#include <vector>

#include "fairfill/scheduler.h"
#include "scheduler_core/report/survey.h"

namespace fairfill {

// What would help a framework that waits, as sentences for people. With `options`, reallocation is
// tried on a copy of the cluster before it is advised. Without, it is never advised.
std::vector<std::string> Advise(const Order& order, FrameworkSlot slot, const Survey& survey,
                                const Explanation& explanation, const SchedulerOptions* options);

}  // namespace fairfill
