#include "scheduler_core/cluster/describe.h"

#include <bit>

namespace fairfill {

Task Describe(const Cluster& cluster, TaskId id) {
  const TaskEntry& entry = cluster.tasks().at(id);
  Task task = {.id = id,
               .framework = cluster.frameworks()[entry.framework].name(),
               .server = cluster.servers()[entry.server].name(),
               .start_time = absl::FromUnixMillis(entry.start),
               .devices = Describe(cluster, cluster.UnitsOf(id))};
  if (const auto mark = cluster.marks().find(id); mark != cluster.marks().end())
    task.eviction = mark->second;
  return task;
}

Devices Describe(const Cluster& cluster, const Units& units) {
  Devices devices;
  for (const UnitSet& set : units) {
    std::vector<int>& indexes = devices[cluster.resources()[set.resource].name];
    for (std::uint64_t left = set.indexes; left != 0; left &= left - 1)
      indexes.push_back(std::countr_zero(left));
  }
  return devices;
}

Reservation Describe(const Cluster& cluster, const Assignment& reserved, ReservationKind kind) {
  Reservation reservation = {cluster.frameworks()[reserved.framework].name(),
                             cluster.servers()[reserved.server].name(), kind, reserved.tasks};
  for (const Units& units : reserved.units) reservation.devices.push_back(Describe(cluster, units));
  return reservation;
}

std::optional<Units> ToUnits(const Cluster& cluster, const Devices& devices, const Demand& demand) {
  Units units;
  for (const auto& [name, indexes] : devices) {
    UnitSet set = {cluster.resources().Find(name), 0};
    for (const int index : indexes) {
      if (index < 0 || index >= limits::kDeviceUnits) return std::nullopt;
      set.indexes |= std::uint64_t{1} << index;
    }
    if (set.indexes == 0 || AmountOf(demand, set.resource) == 0) return std::nullopt;
    units.push_back(set);
  }
  return units;
}

}  // namespace fairfill
