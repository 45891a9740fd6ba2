#include "scheduler_core/order/guarantees.h"

#include <cmath>

namespace fairfill {
namespace {

// What the scaled guarantees within a queue need of a resource, and what is wanted there.
struct Needs {
  double guaranteed = 0;
  double wanted = 0;
};

// `own_demand` is by queue. If it is empty, every queue wants all there is.
Needs NeedsWithin(const Cluster& cluster, QueueSlot slot, ResourceSlot resource, double scale,
                  const std::vector<double>& own_demand) {
  Needs needs = {0, own_demand.empty() ? HUGE_VAL : own_demand[slot]};
  for (const QueueSlot child : cluster.queue(slot).children) {
    const Needs below = NeedsWithin(cluster, child, resource, scale, own_demand);
    needs = {needs.guaranteed + below.guaranteed, needs.wanted + below.wanted};
  }
  const double own = scale * static_cast<double>(AmountOf(cluster.queue(slot).guarantee, resource));
  needs.guaranteed = std::min(needs.wanted, std::max(needs.guaranteed, own));
  return needs;
}

}  // namespace

std::int64_t TasksInDemand(const Cluster& cluster, FrameworkSlot slot, const CanNeverStart& never) {
  const FrameworkEntry& framework = cluster.framework(slot);
  return framework.waiting() && !never(slot) ? framework.max_tasks : framework.task_count;
}

Guarantees::Guarantees(const Cluster& cluster, const CanNeverStart& never)
    : cluster_(cluster), scales_(cluster.total_capacity().size()) {
  for (const auto& entry : cluster.resources().in_order()) {
    const ResourceSlot resource = entry.second;
    std::vector<double> demand;
    const auto can_be_kept = [&](double scale) {
      return NeedsWithin(cluster, kRootQueue, resource, scale, demand).guaranteed <=
             static_cast<double>(cluster.total_capacity()[resource]);
    };
    if (can_be_kept(1)) continue;
    demand.resize(cluster.queues().slot_count());
    for (const auto& [name, slot] : cluster.frameworks().in_order()) {
      if (const Milli amount = AmountOf(cluster.DemandOf(slot), resource); amount > 0) {
        demand[cluster.framework(slot).queue] +=
            static_cast<double>(amount) * static_cast<double>(TasksInDemand(cluster, slot, never));
      }
    }
    double scale = can_be_kept(1) ? 1 : 0;
    for (int bit = 1; scale < 1 && bit < std::numeric_limits<double>::digits; ++bit)
      scale += can_be_kept(scale + std::ldexp(1, -bit)) ? std::ldexp(1, -bit) : 0;
    scales_[resource] = scale;
  }
}

MilliTotal Guarantees::Of(QueueSlot queue, ResourceSlot resource) const {
  const Milli amount = AmountOf(cluster_.queue(queue).guarantee, resource);
  const double scale = scales_[resource].value_or(1);
  return scale == 1 ? amount : std::llround(scale * static_cast<double>(amount));
}

}  // namespace fairfill
