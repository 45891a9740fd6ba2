#include "server/optimum/solver_timer.h"

#include "server/logging/log.h"
#include "server/pipeline/observer.h"

namespace fairfill::server {

SolverTimer SolverTimerFor(absl::Duration timeout) {
  return [timeout] {
    return [timeout, stopwatch = Stopwatch(), late = false]() mutable {
      if (late || stopwatch.elapsed().count() < absl::ToDoubleSeconds(timeout)) return late;
      Log(LogLevel::kWarning, "the solver ran out of time; guided falls back to rps-dsf",
          {{"solver_timeout", absl::FormatDuration(timeout)}});
      late = true;
      return late;
    };
  };
}

}  // namespace fairfill::server
