#pragma once

#include <cstddef>
#include <cstdint>

namespace fairfill {

// Reserving and backfill hold up other writes, so one pass may look at only so many servers and
// tasks. The next pass goes on where it stopped.
inline constexpr std::int64_t kPassBudget = 500'000;

// With more frameworks waiting than this, a pass offers reserved room to only so many, as Slurm's
// does.
inline constexpr std::size_t kLongBacklog = 1000;

}  // namespace fairfill
