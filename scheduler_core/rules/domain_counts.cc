#include "scheduler_core/rules/domain_counts.h"

#include <algorithm>

namespace fairfill {

void PlannedTasks::Add(FrameworkSlot slot, ServerSlot server, std::int64_t tasks) {
  const Topology& topology = cluster_->topology();
  const Ties& ties = topology.TiesOf(slot);
  for (const GroupId group : ties.groups) {
    for (const TallyId id : topology.group(group).tallies) {
      const DomainId domain = topology.PartitionOf(id).DomainOf(server);
      if (domain == kNoSlot) continue;
      const Tally& tally = topology.tally(id);
      const auto [entry, is_new] = by_tally_.try_emplace(id);
      InTally& planned = entry->second;
      const bool is_empty = counting_ == Counting::kNone;
      if (is_new && is_empty) planned.histograms.fill(tally.histogram(false).Emptied());
      if (is_new && !is_empty) planned.histograms = {tally.histogram(false), tally.histogram(true)};
      InDomain& here = planned.by_domain[domain];
      if (tally.keeps_histograms() && topology.PartitionOf(id).Counts(domain)) {
        const TaskCounts counts = is_empty ? TaskCounts() : tally.In(domain);
        const std::int64_t staying = counts.staying() + here.tasks;
        const std::int64_t settled = counts.settled() + here.tasks;
        planned.histograms[0].Move(staying, staying + tasks);
        planned.histograms[1].Move(settled, settled + tasks);
      }
      here.tasks += tasks;
      if (std::ranges::count(ties.rules, id, &BoundRule::tally) == 0) here.anchors += tasks;
      planned.total += tasks;
    }
  }
}

}  // namespace fairfill
