#pragma once

#include <cstdint>
#include <vector>

#include "scheduler_core/cluster/cluster.h"
#include "scheduler_core/order/ratio.h"

namespace fairfill {

// What minimal reallocation goes by under `guided`: a framework's score is its tasks ÷ its optimum.
class FairShares {
 public:
  FairShares(const Cluster& cluster, std::vector<double> optimal_tasks)
      : cluster_(cluster), optimal_tasks_(std::move(optimal_tasks)) {}

  // The cost of one task that makes Score() that ratio.
  Ratio CostOf(FrameworkSlot slot) const;

  // Whether an owner of `tasks` may lose one to a receiver that would then have `tasks_after`.
  // Trading unlike tasks wastes room, and whole tasks never match the optimum. So for that, the
  // receiver must be well short of its optimum, and the owner keep its own or stay well ahead.
  bool MayYield(FrameworkSlot owner, std::int64_t tasks, FrameworkSlot receiver,
                std::int64_t tasks_after) const;

  // False if nobody may yield to the receiver.
  bool MayEvictFor(FrameworkSlot receiver, std::int64_t tasks_after) const;

 private:
  bool IsShort(FrameworkSlot receiver, std::int64_t tasks_after) const;

  const Cluster& cluster_;
  std::vector<double> optimal_tasks_;  // By slot.
};

}  // namespace fairfill
