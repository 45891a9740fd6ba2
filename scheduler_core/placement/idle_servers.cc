#include "scheduler_core/placement/idle_servers.h"

#include <algorithm>
#include <tuple>

#include "absl/container/flat_hash_map.h"
#include "absl/container/inlined_vector.h"

namespace fairfill {

bool IdleServers::IsIdle(ServerSlot slot) const {
  const ServerEntry& server = cluster_.server(slot);
  return server.active && server.idle();
}

void IdleServers::Count(ServerSlot slot, int change) {
  const std::uint32_t narrowest = cell_of_[slot];
  auto& open = open_[cells_[narrowest].size_class];
  open.erase({cells_[narrowest].key(), narrowest});
  for (std::uint32_t cell = narrowest; cell != kNoSlot; cell = cells_[cell].parent)
    cells_[cell].idle += change;
  if (cells_[narrowest].idle > 0) open.insert({cells_[narrowest].key(), narrowest});
  idle_.Put(slot, change > 0);
}

void IdleServers::Rebuild() {
  server_epoch_ = cluster_.server_epoch();
  cells_.clear();
  idle_.Clear();
  cell_of_.assign(cluster_.servers().slot_count(), kNoSlot);
  const Topology& topology = cluster_.topology();
  absl::flat_hash_map<Room, std::uint32_t> sizes;
  absl::flat_hash_map<std::tuple<std::uint32_t, std::uint32_t, DomainId>, std::uint32_t> cells;
  for (const auto& [name, slot] : cluster_.servers().in_order()) {
    if (!cluster_.server(slot).active) continue;
    const std::uint32_t size_class =
        sizes.try_emplace(cluster_.server(slot).room.capacity(), sizes.size()).first->second;
    std::uint32_t& cell = cell_of_[slot];
    for (const PartitionId level : topology.default_levels()) {
      const auto [found, is_new] = cells.try_emplace(
          {size_class, cell, topology.partition(level).DomainOf(slot)}, cells_.size());
      if (is_new) cells_.push_back({.parent = cell, .servers = {}, .size_class = size_class});
      cell = found->second;
      cells_[cell].servers.push_back(slot);
    }
  }
  open_.assign(sizes.size(), {});
  for (ServerSlot slot = 0; slot < cell_of_.size(); ++slot) Refresh(slot);
}

void IdleServers::Refresh(ServerSlot slot) {
  if (server_epoch_ == cluster_.server_epoch() && IsIdle(slot) != idle_.Has(slot))
    Count(slot, IsIdle(slot) ? 1 : -1);
}

std::int64_t IdleServers::IdleBeside(ServerSlot server) {
  if (server_epoch_ != cluster_.server_epoch()) Rebuild();
  return cells_[cell_of_[server]].idle;
}

ServerSlot IdleServers::InsteadOf(const ShapeEntry& shape, ServerSlot server) {
  // A narrow selector, or many racks that tie, must not make a task look at them all.
  constexpr int kMostCellsTried = 16;
  if (!IsIdle(server)) return server;
  if (server_epoch_ != cluster_.server_epoch()) Rebuild();
  const auto keys_of = [&](std::uint32_t cell) {
    absl::InlinedVector<std::pair<bool, std::int64_t>, 4> keys;
    for (; cell != kNoSlot; cell = cells_[cell].parent) keys.push_back(cells_[cell].key());
    return keys;
  };
  auto best_keys = keys_of(cell_of_[server]);
  int tried = 0;
  for (const auto& [key, cell] : open_[cells_[cell_of_[server]].size_class]) {
    if (key > best_keys[0] || (key == best_keys[0] && best_keys.size() == 1) ||
        ++tried > kMostCellsTried)
      break;
    const auto keys = keys_of(cell);
    if (keys >= best_keys) continue;
    for (const ServerSlot other : cells_[cell].servers) {
      if (!idle_.Has(other) || !cluster_.CanTake(shape, other)) continue;
      server = other;
      best_keys = keys;
      break;
    }
  }
  return server;
}

}  // namespace fairfill
