#pragma once

// The linear solver is a library that ends its process when one of its assertions fails, and whose
// time and memory are hard to foresee. So the service never runs it itself. Each solve goes to a
// child process, which is killed if it passes a limit, and whose death is only an error here.

#include <functional>
#include <memory>
#include <mutex>

#include "fairfill/optimum.h"
#include "server/pipeline/observer.h"
#include "server/solver/process.h"

namespace fairfill::v1 {
class OptimumRequest;
class OptimumResponse;
}  // namespace fairfill::v1

namespace fairfill::solver::v1 {
class Problem;
class Solution;
}  // namespace fairfill::solver::v1

namespace fairfill::server {

struct SolverLimits {
  std::size_t memory_bytes = std::size_t{1} << 30U;  // For each process.
  absl::Duration guided_time = absl::Seconds(5);
};

// Each method fails as SolveOptimum does. A crash, or a solve past a limit, is SOLVER_FAILED, and
// every such failure is logged and counted here. Thread-safe.
class Solver {
 public:
  using Cancelled = std::function<bool()>;

  Solver(const SolverLimits& limits, Observer& observer);

  absl::StatusOr<Optimum> SolveForGuided(const ClusterSpec& spec, const Cancelled& cancelled);
  absl::StatusOr<Optimum> SolveForMetrics(const ClusterSpec& spec, const Cancelled& cancelled);
  absl::StatusOr<v1::OptimumResponse> Answer(const ClusterSpec& spec,
                                             const v1::OptimumRequest& request,
                                             const Cancelled& cancelled);

 private:
  struct Purpose {
    const char* consequence;  // Of a failure, for the log.
    absl::Duration time_limit;
    bool in_background = false;
    // A small cluster is solved for every job, and to start a process takes longer than that.
    std::unique_ptr<SolverProcess> idle_process = nullptr;  // Under `mutex_`.
  };

  absl::StatusOr<std::string> Exchange(const std::string& problem, Purpose& purpose,
                                       const Cancelled& cancelled);
  absl::StatusOr<solver::v1::Solution> Run(const solver::v1::Problem& problem, Purpose& purpose,
                                           const Cancelled& cancelled);
  absl::Status Report(SolverFailure cause, const absl::Status& status, const Purpose& purpose);

  const std::size_t memory_bytes_;
  Observer& observer_;
  std::mutex mutex_;
  Purpose guided_;
  Purpose metrics_;
  Purpose calls_;
};

}  // namespace fairfill::server
