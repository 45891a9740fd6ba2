#pragma once

// Under `guided`, a fill may need a new optimum, and no other write should wait for the solver. So
// that write is taken back and put aside, another thread solves, and then it is planned again. In a
// quiet service the result is the same as if the writer had solved.

#include <deque>
#include <functional>

#include "server/pipeline/committer.h"
#include "server/pipeline/side_thread.h"

namespace fairfill::server {

// Stands in front of the committer. All its methods are for the writer's thread.
class SideSolver {
 public:
  // `wake` is called, on another thread, when Advance has work.
  SideSolver(Committer& committer, std::function<void()> wake)
      : committer_(committer), thread_(std::move(wake)) {}

  // Stages the write now or, if it needs a solve, in a later Advance.
  void Stage(Write write, absl::Time now);
  void Advance(absl::Time now);

  // Stages all that it holds, however long that takes.
  void Finish(absl::Time now);

  bool holds_writes() const { return !waiting_.empty(); }

 private:
  // Returns false if it needs a solve, which begins unless another is under way.
  bool TryStage(Write& write, absl::Time now);
  void StageSolved(absl::Time now);

  Committer& committer_;
  std::deque<Write> waiting_;  // The solve under way is for the first.
  SideThread<SolvedOptimum::Result> thread_;
};

}  // namespace fairfill::server
