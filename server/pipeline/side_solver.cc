#include "server/pipeline/side_solver.h"

namespace fairfill::server {
namespace {

// Past this the writer solves, so that further writes wait in the queue, which has a limit.
constexpr std::size_t kMostAwaitingSolves = 256;

}  // namespace

void SideSolver::Stage(Write write, absl::Time now) {
  if (waiting_.size() >= kMostAwaitingSolves) {
    committer_.Stage(std::move(write), now);
  } else if (!TryStage(write, now)) {
    waiting_.push_back(std::move(write));
  }
}

bool SideSolver::TryStage(Write& write, absl::Time now) {
  SideSolve side_solve;
  committer_.Stage(write, now, &side_solve);
  if (!side_solve.solver) return true;
  if (!thread_.is_in_use()) thread_.Start(std::move(side_solve.solver));
  return false;
}

void SideSolver::StageSolved(absl::Time now) {
  SideSolve side_solve = {.result = thread_.Take()};
  committer_.Stage(waiting_.front(), now, &side_solve);
  waiting_.pop_front();
  while (!waiting_.empty() && TryStage(waiting_.front(), now)) waiting_.pop_front();
}

void SideSolver::Advance(absl::Time now) {
  if (thread_.is_done()) StageSolved(now);
}

void SideSolver::Finish(absl::Time now) {
  while (!waiting_.empty()) {
    committer_.Commit();  // Once one fails, the rest are refused without a solve.
    StageSolved(now);
  }
}

}  // namespace fairfill::server
