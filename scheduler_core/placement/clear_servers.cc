#include "scheduler_core/placement/clear_servers.h"

namespace fairfill {

const Partition& ClearServers::For(const Closure& closure) {
  const std::pair state(cluster_.server_epoch(), closure.edition);
  if (std::exchange(made_for_, state) != state) by_queue_.clear();
  const auto [found, is_new] = by_queue_.try_emplace(closure.queue);
  Partition& clear = found->second;
  if (!is_new) return clear;
  clear = Partition({.by = Partition::Definition::By::kNothing});
  clear.revision = --last_revision_;
  for (const auto& [name, slot] : cluster_.servers().in_order()) {
    if (!cluster_.calendar().Closes(closure, slot))
      clear.Put(slot, cluster_.server(slot).spec.get());
  }
  return clear;
}

}  // namespace fairfill
