// Cluster: keeping the topology's counts in step with tasks, promises and servers.

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

void Cluster::SetDefaultTopology(const std::vector<std::string>& labels) {
  if (labels == topology_.default_labels()) return;
  topology_.SetDefaultLabels(*this, labels);
  for (const auto& [name, slot] : frameworks_.in_order()) {
    const FrameworkEntry& entry = frameworks_[slot];
    topology_.Tie(*this, slot, WithinSelector(*entry.spec, queues_.SelectorOf(entry.queue)));
  }
}

void Cluster::NoteNewTies() {
  changed_.rules_opened = true;
  changed_.unreconciled_counts |= !reserving_.empty();
}

void Cluster::CountInGroups(FrameworkSlot slot, ServerSlot server, const TaskCounts& change) {
  if (TiesOf(slot).groups.empty()) return;
  const Topology::Effect effect = topology_.Count(slot, server, change);
  changed_.rules_opened |= effect.may_open;
  changed_.unreconciled_counts |= effect.is_counted && !reserving_.empty();
}

void Cluster::CountServerInGroups(ServerSlot slot, int sign) {
  if (topology_.partitions_in_use() == 0) return;
  const ServerEntry& server = servers_[slot];
  for (const OwnedTask& task : server.tasks) {
    const bool is_marked = server.marked.contains(TaskId{task.id});
    CountInGroups(task.framework, slot, {.running = sign, .leaving = is_marked ? sign : 0});
  }
  for (const ReservedTasks& reserved : server.room.reservations()) {
    if (reserved.kind == ReservationKind::kHandover)
      CountInGroups(reserved.framework, slot, {.promised = sign * reserved.tasks});
  }
  NoteNewTies();
}

}  // namespace fairfill
