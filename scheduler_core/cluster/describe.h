#pragma once

// Between the cluster's slots and the names of the public model.

#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

Task Describe(const Cluster& cluster, TaskId id);
Devices Describe(const Cluster& cluster, const Units& units);
Reservation Describe(const Cluster& cluster, const Assignment& reserved, ReservationKind kind);

// Nothing unless they name only resources in the demand, and units in range.
std::optional<Units> ToUnits(const Cluster& cluster, const Devices& devices, const Demand& demand);

}  // namespace fairfill
