#pragma once

#include <vector>

#include "scheduler_core/cluster/job.h"
#include "scheduler_core/order/fair_shares.h"
#include "scheduler_core/steering/solved_optimum.h"

namespace fairfill {

// What `guided` has to say within a queue, once the tree has picked it: the framework that is
// furthest from its optimum goes next, on the servers where the packing put it.
class Suggestions {
 public:
  Suggestions(const Cluster& cluster, std::shared_ptr<const SolvedOptimum> optimum,
              const std::vector<Assignment>& packing)
      : cluster_(cluster),
        optimum_(std::move(optimum)),
        shares_(cluster, WithoutNoise(optimum_->TasksBySlot(cluster))),
        places_(cluster.frameworks().slot_count()),
        packed_(places_.size()) {
    for (auto tasks = packing.rbegin(); tasks != packing.rend(); ++tasks)
      places_[tasks->framework].push_back({tasks->server, tasks->tasks});
    for (FrameworkSlot slot = 0; slot < places_.size(); ++slot) {
      std::int64_t owned = cluster.framework(slot).owned();
      for (auto place = places_[slot].rbegin(); place != places_[slot].rend(); ++place)
        place->until_owned = owned += place->until_owned;
      // The packing leaves out a gang that has yet to start.
      const bool is_gang_to_start = cluster.framework(slot).spec && IsBelowMinimum(cluster, slot);
      packed_[slot] = is_gang_to_start ? kUnlimited : owned;
    }
  }

  // A fill that its budget has paused goes on with the same packing, and so ends where one plan
  // would have, unless something else has happened meanwhile.
  void NotePause() { paused_at_ = Moment(); }
  bool CanResume(const SolvedOptimum& optimum) const {
    return optimum_.get() == &optimum && paused_at_ == Moment() &&
           places_.size() >= cluster_.frameworks().slot_count();
  }

  // One that has all that the packing gave it goes after the others, or it would take their places.
  // Not so among queues, where the packing would let one tenant's many jobs sway another's order.
  Ratio CostOf(FrameworkSlot slot) const {
    constexpr Wide kAfterAllOthers = Wide{1} << 16U;
    Ratio cost = shares_.CostOf(slot);
    if (cluster_.queues().size() == 1 && cluster_.framework(slot).owned() >= packed_[slot])
      cost.numerator *= kAfterAllOthers;
    return cost;
  }

  // A server that can take a task, or kNoSlot if the packing has no more.
  ServerSlot ServerFor(FrameworkSlot slot) {
    for (std::vector<Packed>& places = places_[slot]; !places.empty(); places.pop_back()) {
      const Packed& next = places.back();
      if (cluster_.framework(slot).owned() < next.until_owned &&
          cluster_.CanTake(cluster_.ShapeOf(slot), next.server))
        return next.server;
    }
    return kNoSlot;
  }

 private:
  struct Packed {
    ServerSlot server;
    std::int64_t until_owned;
  };

  // Or the solver's last digits, which other queues' frameworks can move, would break ties.
  static std::vector<double> WithoutNoise(std::vector<double> tasks) {
    for (double& each : tasks) each = static_cast<float>(each);
    return tasks;
  }

  std::tuple<TaskId, std::size_t, std::size_t> Moment() const {
    return {cluster_.next_task_id(), cluster_.objects(), cluster_.shapes().waiting_frameworks()};
  }

  const Cluster& cluster_;
  std::shared_ptr<const SolvedOptimum> optimum_;
  std::tuple<TaskId, std::size_t, std::size_t> paused_at_;
  FairShares shares_;
  std::vector<std::vector<Packed>> places_;  // By framework, the next last.
  std::vector<std::int64_t> packed_;         // By framework, its tasks once it has them all.
};

}  // namespace fairfill
