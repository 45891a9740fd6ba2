#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "fairfill/scheduler.h"
#include "scheduler_core/draft/draft.h"
#include "scheduler_core/guided/steering/course.h"

namespace fairfill {

// Keeps the course that one cluster follows, and decides when to solve for a new one.
class Navigator {
 public:
  explicit Navigator(SolverTimer timer, std::shared_ptr<const Course> course = nullptr)
      : timer_(std::move(timer)), course_(std::move(course)) {}

  // A course that fits at least so well. Null if the cluster is too large, or if the solver fails
  // or has lately failed. Reverting the draft brings back the course before.
  std::shared_ptr<const Course> CourseFor(Draft& draft, Course::Fit least);

  // Between a server's slot and its rank in the course just returned.
  ServerSlot SlotOf(std::size_t rank) const { return slots_[rank]; }
  std::size_t RankOf(ServerSlot slot) const { return ranks_[slot]; }

 private:
  struct Failure {
    UnixMillis time = 0;
    UnixMillis pause = 0;
    std::int64_t pairs = 0;
  };

  void ListServers(const Cluster& cluster);
  std::shared_ptr<const Course> Solve(const Cluster& cluster, UnixMillis now);

  SolverTimer timer_;
  std::shared_ptr<const Course> course_;

  // These two outlive a revert, so that a dry run and the real one do not both wait for the solver.
  std::shared_ptr<const Course> last_solved_;
  std::optional<Failure> failure_;

  std::uint64_t listed_epoch_ = 0;
  ServerList servers_;
  std::vector<ServerSlot> slots_;
  std::vector<std::uint32_t> ranks_;
};

}  // namespace fairfill
