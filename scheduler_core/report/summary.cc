// Reporter: the figures of the whole cluster.

#include "scheduler_core/report/reporter.h"

namespace fairfill {
namespace {

bool NeedsNoMoreThan(const Demand& small, const Demand& large) {
  return std::all_of(small.begin(), small.end(), [&](const Need& need) {
    return AmountOf(large, need.resource) >= need.amount;
  });
}

// The waiting shapes, less most of those that fit only where a smaller one does too.
std::vector<const ShapeEntry*> SmallestWaitingShapes(const Cluster& cluster) {
  std::vector<const ShapeEntry*> waiting;
  for (const ShapeSlot slot : cluster.shapes().waiting())
    waiting.push_back(&cluster.shapes()[slot]);
  std::sort(waiting.begin(), waiting.end(), [](const ShapeEntry* a, const ShapeEntry* b) {
    return std::pair(a->mask, a->demand[0].amount) < std::pair(b->mask, b->demand[0].amount);
  });
  std::vector<const ShapeEntry*> smallest;
  for (const ShapeEntry* shape : waiting) {
    auto kept = smallest.rbegin();
    const auto same_mask = [&] { return kept != smallest.rend() && (*kept)->mask == shape->mask; };
    while (same_mask() && !NeedsNoMoreThan((*kept)->demand, shape->demand)) ++kept;
    if (!same_mask()) smallest.push_back(shape);
  }
  return smallest;
}

void SummarizeServers(const Cluster& cluster, const Totals& fragmented, Summary& summary) {
  const std::vector<const ShapeEntry*> waiting = SmallestWaitingShapes(cluster);
  std::vector<ResourceTotal> totals(cluster.total_capacity().size());
  for (const auto& [name, slot] : cluster.servers().in_order()) {
    const ServerEntry& server = cluster.server(slot);
    summary.cordoned_servers += server.spec->state == ServerState::kCordoned ? 1 : 0;
    summary.draining_servers += server.spec->state == ServerState::kDraining ? 1 : 0;
    summary.overfull_servers += server.overfull() ? 1 : 0;
    summary.held_back_servers += server.room.holder() != kNoSlot ? 1 : 0;
    if (!server.active) continue;
    const auto fits = [&cluster, at = slot](const ShapeEntry* shape) {
      return cluster.CanTake(*shape, at);
    };
    const bool stranded = !waiting.empty() && std::none_of(waiting.begin(), waiting.end(), fits);
    for (std::size_t r = 0; r < totals.size(); ++r) {
      totals[r].capacity += server.room.capacity()[r];
      totals[r].used += server.room.used(r);
      totals[r].unused += std::max<Milli>(0, server.room.unused()[r]);
      if (stranded) totals[r].stranded += server.room.available()[r];
    }
  }
  for (const auto& [name, slot] : cluster.resources().in_order()) {
    summary.resources.push_back(totals[slot]);
    summary.resources.back().name = name;
    summary.resources.back().fragmented = fragmented[slot];
  }
}

}  // namespace

Summary Reporter::Summarize() {
  Summary summary;
  summary.servers = std::ssize(cluster_.servers());
  summary.frameworks = std::ssize(cluster_.frameworks());
  summary.queues = std::ssize(cluster_.queues()) - 1;
  summary.tasks = std::ssize(cluster_.tasks());
  summary.evicting_tasks = std::ssize(cluster_.marks());
  SummarizeServers(cluster_, fragmentation_.Measure(), summary);

  Wide weighted_tasks = 0;
  double sum = 0;
  double sum_of_squares = 0;
  for (const auto& [name, slot] : cluster_.frameworks().in_order()) {
    const FrameworkEntry& framework = cluster_.framework(slot);
    weighted_tasks += Wide(framework.weight) * framework.task_count;
    if (!framework.waiting()) continue;
    ++summary.waiting_frameworks;
    const double share = DominantShare(framework) / static_cast<double>(framework.weight);
    sum += share;
    sum_of_squares += share * share;
  }
  summary.task_efficiency = ToDouble(weighted_tasks) / kMilliPerUnit;
  if (sum_of_squares > 0) {
    summary.jain_index = std::min(
        1.0, sum * sum / (static_cast<double>(summary.waiting_frameworks) * sum_of_squares));
  }
  return summary;
}

}  // namespace fairfill
