#pragma once

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "scheduler_core/order/yield_filter.h"
#include "scheduler_core/reallocate/freed_amounts.h"

namespace fairfill {

// Each server's tasks in order of their owners' levels at one moment, packed for a sweep over all
// servers.
class TasksByLevel {
 public:
  // `level_of` gives a framework's level, which is zero if it has no task to spare.
  template <typename LevelOf>
  TasksByLevel(const Cluster& cluster, const LevelOf& level_of) : cluster_(cluster) {
    for (ServerSlot slot = 0; slot < cluster.servers().slot_count(); ++slot) {
      starts_.push_back(tasks_.size());
      for (const OwnedTask& task : cluster.server(slot).tasks) {
        const double level = level_of(task.framework);
        if (level > 0) tasks_.emplace_back(Narrow(level), FrameworkSlot{task.framework});
      }
      std::sort(tasks_.begin() + starts_.back(), tasks_.end(), std::greater<>());
    }
    starts_.push_back(tasks_.size());
  }

  // Whether `wanted` would fit on the server without its tasks that pass the filter.
  bool CouldFit(const Demand& wanted, ServerSlot server, YieldFilter& filter) const {
    const float least = Narrow(filter.least_level());
    if (starts_[server] == starts_[server + 1] || tasks_[starts_[server]].first < least)
      return false;
    if (!filter.TurnTo(server)) return false;
    FreedAmounts freed(cluster_.server(server), wanted);
    for (std::size_t i = starts_[server]; i < starts_[server + 1] && tasks_[i].first >= least;
         ++i) {
      const FrameworkSlot owner = tasks_[i].second;
      if (filter.Passes(owner) && freed.SufficeWith(cluster_.DemandOf(owner))) return true;
    }
    return false;
  }

 private:
  static float Narrow(double level) { return static_cast<float>(std::min(level, 1e30)); }

  const Cluster& cluster_;
  std::vector<std::pair<float, FrameworkSlot>> tasks_;
  std::vector<std::size_t> starts_;  // Where each server's begin.
};

}  // namespace fairfill
