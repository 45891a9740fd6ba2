#include "server/solver/solver.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "proto_convert/status.h"
#include "server/logging/log.h"
#include "server/solver/messages.h"

namespace fairfill::server {
namespace {

// For the solves that no fill waits for.
constexpr absl::Duration kLongestSolve = absl::Minutes(10);

// A process that has solved for longer has likely grown, and gives its memory back by ending.
constexpr Seconds kLongestSolveOfKeptProcess(0.5);

constexpr std::size_t kMebibyte = 1 << 20;

}  // namespace

Solver::Solver(const SolverLimits& limits, Observer& observer)
    : memory_bytes_(limits.memory_bytes),
      observer_(observer),
      guided_{"guided falls back to rps-dsf", limits.guided_time},
      metrics_{"the metrics have no optimum", kLongestSolve, /*in_background=*/true},
      calls_{"a call to Optimum fails", kLongestSolve} {}

absl::Status Solver::Report(SolverFailure cause, const absl::Status& status,
                            const Purpose& purpose) {
  constexpr std::array kWords = {"crashed", "ran out of memory", "ran out of time", "failed"};
  const std::string what = absl::StrCat("the solver ", kWords.at(static_cast<std::size_t>(cause)));
  observer_.OnSolverFailed(cause);
  Log(LogLevel::kWarning, absl::StrCat(what, "; ", purpose.consequence),
      {{"error", std::string(status.message())}});
  return Error(absl::StatusCode::kInternal, {"SOLVER_FAILED"},
               absl::StrCat(what, ": ", status.message()));
}

absl::StatusOr<std::string> Solver::Exchange(const std::string& problem, Purpose& purpose,
                                             const Cancelled& cancelled) {
  const Stopwatch stopwatch;
  std::unique_ptr<SolverProcess> process;
  const auto may_go_on = [&]() -> absl::Status {
    if (cancelled && cancelled()) return absl::CancelledError("it was cancelled");
    if (absl::Seconds(stopwatch.elapsed().count()) >= purpose.time_limit)
      return absl::DeadlineExceededError("its limit is " +
                                         absl::FormatDuration(purpose.time_limit));
    if (!process || process->ResidentBytes() <= memory_bytes_) return absl::OkStatus();
    return absl::ResourceExhaustedError(
        absl::StrCat("--solver-memory is ", memory_bytes_ / kMebibyte, "Mi"));
  };
  FAIRFILL_RETURN_IF_ERROR(may_go_on());
  std::unique_lock lock(mutex_);
  process = std::move(purpose.idle_process);
  lock.unlock();
  if (!process || !process->IsAlive()) {
    FAIRFILL_ASSIGN_OR_RETURN(process, SolverProcess::Start(purpose.in_background));
  }
  FAIRFILL_ASSIGN_OR_RETURN(std::string answer, process->Exchange(problem, may_go_on));
  lock.lock();
  if (!purpose.idle_process && stopwatch.elapsed() <= kLongestSolveOfKeptProcess)
    purpose.idle_process = std::move(process);
  return answer;
}

absl::StatusOr<solver::v1::Solution> Solver::Run(const solver::v1::Problem& problem,
                                                 Purpose& purpose, const Cancelled& cancelled) {
  const absl::StatusOr<std::string> answer =
      Exchange(problem.SerializeAsString(), purpose, cancelled);
  const absl::Status& status = answer.status();
  if (absl::IsCancelled(status)) return status;
  if (absl::IsAborted(status)) return Report(SolverFailure::kCrash, status, purpose);
  if (absl::IsResourceExhausted(status)) return Report(SolverFailure::kMemory, status, purpose);
  if (absl::IsDeadlineExceeded(status)) return Report(SolverFailure::kTime, status, purpose);
  if (!status.ok()) return Report(SolverFailure::kError, status, purpose);

  solver::v1::Solution solution;
  if (!solution.ParseFromString(*answer))
    return Report(SolverFailure::kCrash, absl::InternalError("its answer is damaged"), purpose);
  if (!solution.has_failure()) return solution;
  const solver::v1::Failure& failure = solution.failure();
  const absl::Status error = DecodeError(failure.code(), failure.message(), failure.details());
  // Any other error is a refusal of the problem, such as one that is too large.
  return absl::IsInternal(error) ? Report(SolverFailure::kError, error, purpose) : error;
}

absl::StatusOr<Optimum> Solver::SolveForGuided(const ClusterSpec& spec,
                                               const Cancelled& cancelled) {
  FAIRFILL_ASSIGN_OR_RETURN(const auto solution, Run(EncodeProblem(spec), guided_, cancelled));
  return DecodeOptimum(solution.optimum());
}

absl::StatusOr<Optimum> Solver::SolveForMetrics(const ClusterSpec& spec,
                                                const Cancelled& cancelled) {
  FAIRFILL_ASSIGN_OR_RETURN(const auto solution, Run(EncodeProblem(spec), metrics_, cancelled));
  return DecodeOptimum(solution.optimum());
}

absl::StatusOr<v1::OptimumResponse> Solver::Answer(const ClusterSpec& spec,
                                                   const v1::OptimumRequest& request,
                                                   const Cancelled& cancelled) {
  solver::v1::Problem problem = EncodeProblem(spec);
  *problem.mutable_request() = request;
  FAIRFILL_ASSIGN_OR_RETURN(solver::v1::Solution solution, Run(problem, calls_, cancelled));
  return std::move(*solution.mutable_response());
}

}  // namespace fairfill::server
