#pragma once

#include <string>
#include <vector>

#include "fairfill/scheduler.h"
#include "scheduler_core/report/reallocation_trial.h"
#include "scheduler_core/report/survey.h"

namespace fairfill {

// What would help a framework that waits, as sentences for people. Reallocation is advised only by
// running `trial`, which this prepares unless it is null. `expected_room` is where the job is
// reserved or forecast to start, if anywhere.
std::vector<std::string> Advise(const Order& order, FrameworkSlot slot, const Survey& survey,
                                const Explanation& explanation,
                                const std::vector<Assignment>& expected_room,
                                const SchedulerOptions& options, ReallocationTrial* trial);

}  // namespace fairfill
