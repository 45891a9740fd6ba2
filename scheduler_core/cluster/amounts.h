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
using ShapeSlot = std::uint32_t;
using ResourceSlot = std::uint32_t;

inline constexpr std::uint32_t kNoSlot = std::numeric_limits<std::uint32_t>::max();
inline constexpr std::int64_t kUnlimited = std::numeric_limits<std::int64_t>::max();

using UnixMillis = std::int64_t;

// One amount for every resource slot.
using Amounts = absl::InlinedVector<Milli, 4>;
using Totals = std::vector<MilliTotal>;

struct Need {
  ResourceSlot resource;
  Milli amount;  // Above zero.
};

// What one task needs, in order of resource name.
using Demand = absl::InlinedVector<Need, 4>;

inline bool Fits(const Demand& demand, const Amounts& room) {
  for (const Need& need : demand) {
    if (room[need.resource] < need.amount) return false;
  }
  return true;
}

inline std::int64_t TasksThatFit(const Demand& demand, const Amounts& room) {
  if (!Fits(demand, room)) return 0;
  std::int64_t tasks = kUnlimited;
  for (const Need& need : demand) tasks = std::min(tasks, room[need.resource] / need.amount);
  return tasks;
}

// How far `room` is from fitting `tasks`: what it lacks of each resource, in tasks, summed.
inline double Shortfall(const Demand& demand, const Amounts& room, std::int64_t tasks = 1) {
  double shortfall = 0;
  for (const Need& need : demand) {
    const Milli lack = need.amount * tasks - room[need.resource];
    if (lack > 0) shortfall += static_cast<double>(lack) / static_cast<double>(need.amount);
  }
  return shortfall;
}

// `tasks` may be negative.
inline void AddTasks(Amounts& amounts, const Demand& demand, std::int64_t tasks) {
  for (const Need& need : demand) amounts[need.resource] += need.amount * tasks;
}

}  // namespace fairfill
