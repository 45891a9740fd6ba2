#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "fairfill/quantity.h"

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
