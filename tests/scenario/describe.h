#pragma once

#include <string>

#include "fairfill/scheduler.h"

// The output of scenarios. Each function returns whole lines.
namespace fairfill::test {

// Leaves out the changes that only repeat the command.
std::string Describe(const Plan& plan);
std::string Describe(const Explanation& explanation, absl::Time now);
std::string DescribeState(const Scheduler& scheduler);

}  // namespace fairfill::test
