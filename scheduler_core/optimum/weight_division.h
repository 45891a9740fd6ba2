#pragma once

#include <cstddef>
#include <vector>

#include "absl/status/statusor.h"
#include "scheduler_core/optimum/problem.h"
#include "scheduler_core/optimum/queue_tree.h"

namespace fairfill::optimum {

// Hands a total weight of 1 down the queue tree to the groups. Siblings share by their own weights,
// but none takes more than it can use, nor less than its guarantees need. All of that is judged at
// given `rates`: by group, the tasks that one unit of weight yields.
class WeightDivision {
 public:
  // The tree and the problem must outlive the result.
  static absl::StatusOr<WeightDivision> Make(const QueueTree& tree, const Problem& problem,
                                             std::vector<double> rates, const Cancelled& cancelled);

  // By quota, how much of a floor its queue can use without passing any other of its floors.
  const std::vector<double>& usable_floors() const { return usable_floors_; }

  // By group, for all its members together. Each is above zero.
  struct Weights {
    std::vector<double> used;  // They sum to 1.
    // The same, but that each top-level queue keeps what it cannot use, and that they sum to the
    // weights of those queues.
    std::vector<double> granted;
  };
  Weights Divide();

 private:
  // A queue or a group.
  struct Claim {
    double weight = 1;
    double least = 0;
    double most = 0;
    double amount = 0;
    std::vector<std::size_t> children = {};  // Those with a group below them.
    std::vector<std::size_t> groups = {};    // All below it.
  };

  WeightDivision(const QueueTree& tree, const Problem& problem, std::vector<double> rates);

  Claim& ClaimOf(std::size_t group) { return claims_[first_group_ + group]; }
  void SumBounds(Claim& claim);
  double LevelFor(const Claim& claim, double amount) const;
  void Share(Claim& claim, double amount);
  double UseOf(const Claim& claim, const Quota& quota);
  void StopAt(Claim& claim, std::vector<std::size_t> quotas);
  void Reserve(Claim& claim, const std::vector<std::size_t>& floors);
  std::vector<double> ShareAll();

  const Problem* problem_;
  std::vector<double> rates_;
  std::size_t first_group_;
  std::vector<Claim> claims_;  // The tree's nodes, then the groups.
  std::vector<double> usable_floors_;
};

}  // namespace fairfill::optimum
