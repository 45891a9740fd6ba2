#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace fairfill {

// An amount of a resource, or a weight, in exact thousandths.
using Milli = std::int64_t;

// A sum of amounts over a cluster.
__extension__ using MilliTotal = __int128;

inline constexpr Milli kMilliPerUnit = 1000;

// These read Kubernetes' notation ("2", "500m", "4Gi", "1e3"), and also "4GiB", "4GB" and "4 Gi".
// A capacity rounds down and a demand up. The resource's name lets them refuse "512m" of memory.
// Errors name no field: the caller knows where the text came from.
absl::StatusOr<Milli> ParseCapacity(std::string_view resource, std::string_view text);
absl::StatusOr<Milli> ParseDemand(std::string_view resource, std::string_view text);

// Refuses a weight that is not above zero or not a whole number of thousandths.
absl::StatusOr<Milli> ParseWeight(std::string_view text);

// The shortest exact decimal, such as "0.5".
std::string FormatDecimal(MilliTotal amount);

// Exact, and read back unchanged. Resources counted in bytes get a binary suffix where one fits.
std::string FormatQuantity(std::string_view resource, MilliTotal amount);

// Whether a resource of this name is by convention counted in bytes, as "memory" is.
bool IsCountedInBytes(std::string_view resource);

}  // namespace fairfill
