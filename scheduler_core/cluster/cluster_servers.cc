// Cluster: resources, servers and their room.

#include "base/errors.h"
#include "base/stable_hash.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {
namespace {

Room EmptyRoom(const Server& server, const Demand& capacity,
               const NamedSlots<ResourceEntry>& resources) {
  Amounts amounts(resources.slot_count());
  std::vector<ResourceSlot> devices;
  for (const auto& [resource, amount] : capacity) {
    amounts[resource] = amount;
    if (std::count(server.devices.begin(), server.devices.end(), resources[resource].name) > 0)
      devices.push_back(resource);
  }
  return {std::move(amounts), devices};
}

}  // namespace

Demand Cluster::UseResources(const Resources& amounts) {
  Demand demand;
  for (const auto& [name, amount] : amounts) {
    ResourceSlot slot = resources_.Find(name);
    if (slot == kNoSlot) {
      slot = resources_.Add(name);
      resources_[slot].name = name;
    }
    ++resources_[slot].users;
    demand.push_back({slot, amount});
  }
  if (const std::size_t width = resources_.slot_count(); width > total_capacity_.size()) {
    total_capacity_.resize(width);
    total_available_.resize(width);
    for (ServerSlot slot = 0; slot < servers_.slot_count(); ++slot)
      servers_[slot].room.Widen(width);
    queues_.Widen(width);
    server_changes_.NoteAll();
  }
  return demand;
}

void Cluster::DropResources(const Resources& amounts) {
  for (const auto& [name, amount] : amounts) {
    if (--resources_[resources_.Find(name)].users == 0) resources_.Remove(name);
  }
}

void Cluster::CountServer(ServerSlot slot, int sign) {
  ServerEntry& server = servers_[slot];
  const bool active = server.spec->state == ServerState::kActive;
  if (active) {
    active_servers_ += sign;
    for (std::size_t r = 0; r < total_capacity_.size(); ++r) {
      total_capacity_[r] += sign * server.room.capacity()[r];
    }
  }
  if (sign < 0) draining_.erase(server.name());
  if (sign > 0 && server.spec->state == ServerState::kDraining) draining_.insert(server.name());
  server.active = active && sign > 0;
  UpdateAvailable(slot);
  server_changes_.Note(slot);
}

void Cluster::PutServer(std::shared_ptr<const Server> server) {
  const Demand capacity = UseResources(server->capacity);
  ServerSlot slot = servers_.Find(server->name);
  if (slot == kNoSlot) {
    slot = servers_.Add(server->name);
  } else {
    CountServer(slot, -1);
    CountServerInGroups(slot, -1);
    shapes_.RemoveServer(*servers_[slot].spec, slot);
    DropResources(servers_[slot].spec->capacity);
  }
  ServerEntry& entry = servers_[slot];
  entry.spec = std::move(server);
  entry.name_hash = StableHash(entry.name());
  entry.room.SetCapacity(EmptyRoom(*entry.spec, capacity, resources_));
  for (const OwnedTask& task : entry.tasks) CountOnRoom(task.id, 1);
  CountServer(slot, 1);
  calendar_.PutServer(slot, entry.spec.get());
  shapes_.AddServer(*entry.spec, slot, calendar_);
  for (const ShapeSlot capped : shapes_.with_own_mask())
    CountOnServer(shapes_[capped].members[0], slot, 0);
  topology_.PutServer(slot, entry.spec.get());
  CountServerInGroups(slot, 1);
  NoteGain(slot);
}

void Cluster::NoteGain(ServerSlot slot) {
  changed_.gained.Insert(slot);
  ++gains_;
}

void Cluster::RemoveServer(ServerSlot slot) {
  const ServerEntry& server = servers_[slot];
  FAIRFILL_CHECK(server.idle());
  CountServer(slot, -1);
  shapes_.RemoveServer(*server.spec, slot);
  calendar_.PutServer(slot, nullptr);
  topology_.PutServer(slot, nullptr);
  if (topology_.partitions_in_use() > 0) NoteNewTies();
  DropResources(server.spec->capacity);
  servers_.Remove(server.name());
  servers_[slot].room.Widen(total_capacity_.size());  // It may still be listed as changed.
}

void Cluster::UpdateAvailable(ServerSlot slot) {
  ServerEntry& server = servers_[slot];
  if (server.room.UpdateAvailable(server.active, total_available_)) NoteGain(slot);
  changed_.touched.Insert(slot);
  if (server.room.reservations().empty() && server.marked.empty()) return;
  changed_.unreconciled_servers.Insert(slot);
  if (server.room.holder() == kNoSlot) return;
  changed_.held.Insert(slot);
  ChargeIdleRoom(slot);
}

}  // namespace fairfill
