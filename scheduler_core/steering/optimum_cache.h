#pragma once

#include <future>
#include <memory>
#include <optional>
#include <vector>

#include "fairfill/scheduler.h"
#include "scheduler_core/draft/draft.h"
#include "scheduler_core/steering/solved_optimum.h"

namespace fairfill {

// A solve for a fill, which a planner's caller runs elsewhere so that the planner need not wait.
// It is not for a reallocation, whose optimum must be exact.
struct SideSolve {
  // Set by a command that needs a new optimum. That command fails, and changes nothing.
  std::function<SolvedOptimum::Result()> solver = nullptr;
  // Set by the caller, who then repeats the command. Frameworks that have come meanwhile get what
  // is left, as if they had come later. If a server or a waiting framework has changed, the command
  // solves again and waits.
  std::optional<SolvedOptimum::Result> result = std::nullopt;
};

// Keeps the optimum that one cluster follows, and decides when to solve for a new one.
class OptimumCache {
 public:
  explicit OptimumCache(const SchedulerOptions& options,
                        std::shared_ptr<const SolvedOptimum> optimum = nullptr)
      : timer_(options.solver_timer), solver_(options.solver), current_(std::move(optimum)) {}

  // One that never solves, for a copy of the cluster that `optimum` was solved for.
  static OptimumCache OnlyWith(std::shared_ptr<const SolvedOptimum> optimum);

  // An optimum that fits at least so well. Null if the cluster is too large, or if the solver fails
  // or has lately failed. Reverting the draft brings back the optimum before.
  std::shared_ptr<const SolvedOptimum> OptimumFor(Draft& draft, SolvedOptimum::Fit least);

  // From now on, a large cluster's optimum is solved again by another thread when it is outdated.
  // Results then depend on how quick that is.
  void RefreshInBackground() { refreshes_ = true; }

  // While this is set, OptimumFor leaves a large cluster's solve to it, and pauses the draft.
  void set_side_solve(SideSolve* side_solve) { side_solve_ = side_solve; }
  bool awaits_side_solve() const { return side_solve_ != nullptr && side_solve_->solver; }

  // The newest optimum for today's servers, whatever has become of the frameworks. Null if there is
  // none, or if this cluster's is not refreshed. It begins a refresh if one is due.
  std::shared_ptr<const SolvedOptimum> Recent(const Cluster& cluster, UnixMillis now);

  // Between a server's slot and its rank in the optimum just returned.
  ServerSlot SlotOf(std::size_t rank) const { return slots_[rank]; }
  std::size_t RankOf(ServerSlot slot) const { return ranks_[slot]; }

 private:
  struct Failure {
    UnixMillis time = 0;
    UnixMillis pause = 0;
    std::int64_t pairs = 0;
  };

  void ListServers(const Cluster& cluster);
  std::function<SolvedOptimum::Result()> SolverFor(const Cluster& cluster) const;
  std::shared_ptr<const SolvedOptimum> Solve(const Cluster& cluster, UnixMillis now);

  bool IsResting(const Cluster& cluster, UnixMillis now) const;
  std::shared_ptr<const SolvedOptimum> Keep(const SolvedOptimum::Result& solved,
                                            const Cluster& cluster, UnixMillis now);

  SolverTimer timer_;
  OptimumSolver solver_;
  std::shared_ptr<const SolvedOptimum> current_;

  // These two outlive a revert, so that a dry run and the real one do not both wait for the solver.
  std::shared_ptr<const SolvedOptimum> last_solved_;
  std::optional<Failure> failure_;

  SideSolve* side_solve_ = nullptr;
  bool refreshes_ = false;
  std::future<SolvedOptimum::Result> refresh_;
  std::optional<UnixMillis> last_refresh_check_;

  std::uint64_t listed_epoch_ = 0;
  ServerList servers_;
  std::vector<ServerSlot> slots_;
  std::vector<std::uint32_t> ranks_;
};

}  // namespace fairfill
