#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "fairfill/quantity.h"
#include "scheduler_core/model/limits.h"

namespace fairfill {

// Positions in the cluster's tables. They are reused, and differ from one run to the next, so no
// decision may depend on their order.
using ServerSlot = std::uint32_t;
using FrameworkSlot = std::uint32_t;
using QueueSlot = std::uint32_t;
using ShapeSlot = std::uint32_t;
using ResourceSlot = std::uint32_t;

inline constexpr std::uint32_t kNoSlot = std::numeric_limits<std::uint32_t>::max();
inline constexpr QueueSlot kRootQueue = 0;
inline constexpr std::int64_t kUnlimited = std::numeric_limits<std::int64_t>::max();

using UnixMillis = std::int64_t;

// One amount for every resource slot.
using Amounts = absl::InlinedVector<Milli, 4>;
using Totals = std::vector<MilliTotal>;

struct Need {
  ResourceSlot resource;
  Milli amount;
};

// What one task needs, in order of resource name. Every amount is above zero.
using Demand = absl::InlinedVector<Need, 4>;

// One bit for each resource slot. A change that replaces resources has the old and the new at once,
// so there can be twice as many slots as the limit allows resources.
__extension__ using ResourceSet = unsigned __int128;

inline ResourceSet OnlyResource(ResourceSlot resource) {
  constexpr std::size_t kSlots = 8 * sizeof(ResourceSet);
  static_assert(kSlots >= 2 * limits::kResources);
  return ResourceSet{1} << (resource % kSlots);
}

inline ResourceSet ResourcesIn(const Demand& demand) {
  ResourceSet resources = 0;
  for (const Need& need : demand) resources |= OnlyResource(need.resource);
  return resources;
}

// Zero if it needs none.
inline Milli AmountOf(const Demand& demand, ResourceSlot resource) {
  for (const Need& need : demand) {
    if (need.resource == resource) return need.amount;
  }
  return 0;
}

// `tasks` may be negative.
inline void AddTasks(Totals& totals, const Demand& demand, std::int64_t tasks) {
  for (const Need& need : demand) totals[need.resource] += MilliTotal{need.amount} * tasks;
}

}  // namespace fairfill
