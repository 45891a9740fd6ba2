#pragma once

#include "absl/time/time.h"
#include "fairfill/scheduler.h"

namespace fairfill::server {

// Gives each solve of `guided` so long, and logs those that take longer.
SolverTimer SolverTimerFor(absl::Duration timeout);

}  // namespace fairfill::server
