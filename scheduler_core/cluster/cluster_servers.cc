// Cluster: resources, servers and their room.

#include "base/errors.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {
namespace {

// FNV-1a, because the order of a round must be the same with every standard library.
std::uint64_t StableHash(const std::string& text) {
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const char byte : text) hash = (hash ^ static_cast<unsigned char>(byte)) * 0x100000001B3;
  return hash;
}

void Widen(ServerEntry& server, std::size_t width) {
  for (Amounts* amounts : {&server.available, &server.capacity, &server.used, &server.leaving}) {
    amounts->resize(width);
  }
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
    for (ServerSlot slot = 0; slot < servers_.slot_count(); ++slot) Widen(servers_[slot], width);
    ++server_epoch_;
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
      total_capacity_[r] += sign * server.capacity[r];
    }
  }
  sign < 0 ? labelled_.Remove(server.spec->labels, slot) : labelled_.Add(server.spec->labels, slot);
  if (sign < 0) draining_.erase(server.name());
  if (sign > 0 && server.spec->state == ServerState::kDraining) draining_.insert(server.name());
  server.active = active && sign > 0;
  UpdateAvailable(slot);
  ++server_epoch_;
}

void Cluster::PutServer(std::shared_ptr<const Server> server) {
  const Demand capacity = UseResources(server->capacity);
  ServerSlot slot = servers_.Find(server->name);
  if (slot == kNoSlot) {
    slot = servers_.Add(server->name);
    gates_.Resize(servers_.slot_count());
  } else {
    CountServer(slot, -1);
    DropResources(servers_[slot].spec->capacity);
  }
  ServerEntry& entry = servers_[slot];
  entry.spec = std::move(server);
  entry.name_hash = StableHash(entry.name());
  entry.capacity.clear();
  Widen(entry, total_capacity_.size());
  AddTasks(entry.capacity, capacity, 1);
  CountServer(slot, 1);

  for (std::uint32_t rule = 0; rule < rules_.slot_count(); ++rule) {
    if (rules_[rule].users == 0) continue;
    gates_.Set(rules_[rule].gate, slot, rules_[rule].rule->Admits(*entry.spec));
  }
  for (const ShapeSlot capped : capped_shapes_) CountOnServer(shapes_[capped].members[0], slot, 0);
  dirt_.gained.Insert(slot);
}

void Cluster::RemoveServer(ServerSlot slot) {
  const ServerEntry& server = servers_[slot];
  FAIRFILL_CHECK(server.tasks.empty() && server.reservations.empty());
  CountServer(slot, -1);
  DropResources(server.spec->capacity);
  servers_.Remove(server.name());
  Widen(servers_[slot], total_capacity_.size());  // It may still be listed as dirt.
}

void Cluster::UpdateAvailable(ServerSlot slot) {
  ServerEntry& server = servers_[slot];
  // Reservations claim the room of marked tasks first, and free room only for the rest.
  Amounts reserved;
  if (!server.reservations.empty()) {
    reserved.resize(server.capacity.size());
    for (const ReservedTasks& reservation : server.reservations) {
      AddTasks(reserved, ShapeOf(reservation.framework).demand, reservation.tasks);
      if (reservation.kind == ReservationKind::kHoldBack)
        dirt_.holders.Insert(reservation.framework);
    }
  }
  for (std::size_t r = 0; r < server.capacity.size(); ++r) {
    Milli room = server.active ? server.capacity[r] - server.used[r] : 0;
    if (!reserved.empty()) room -= std::max<Milli>(0, reserved[r] - server.leaving[r]);
    room = std::max<Milli>(0, room);
    if (room > server.available[r]) dirt_.gained.Insert(slot);
    total_available_[r] += room - server.available[r];
    server.available[r] = room;
  }
  dirt_.touched.Insert(slot);
  if (!server.reservations.empty() || !server.marked.empty()) dirt_.unsettled_servers.Insert(slot);
}

Amounts Cluster::RoomAfterHandovers(ServerSlot slot) const {
  const ServerEntry& server = servers_[slot];
  Amounts room = server.Unused();
  for (std::size_t r = 0; r < room.size(); ++r) room[r] += server.leaving[r];
  for (const ReservedTasks& reservation : server.reservations) {
    if (reservation.kind != ReservationKind::kHandover) continue;
    AddTasks(room, ShapeOf(reservation.framework).demand, -reservation.tasks);
  }
  return room;
}

}  // namespace fairfill
