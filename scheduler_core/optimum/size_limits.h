#pragma once

#include <cstddef>

#include "absl/status/status.h"

// The sizes that docs/optimum.md states.
namespace fairfill::optimum {

// Past either of these, kinds of server are pooled and the answer is approximate.
inline constexpr std::size_t kExactKinds = 300;
inline constexpr std::size_t kExactPairs = 50'000;  // Kinds times distinct frameworks.

// Past any of these the cluster is refused.
inline constexpr std::size_t kDistinctFrameworks = 5'000;
// Kinds times distinct frameworks, and servers times distinct placement rules. With the caller's
// own coefficients, every framework counts as having a rule of its own.
inline constexpr std::size_t kPairs = 20'000'000;
// Distinct frameworks times the amounts of limits and guarantees that count them.
inline constexpr std::size_t kQuotaPairs = 50'000;

// The trial solves that weights in queues get: as many as have this many pairs of a kind and a
// shape of demand in all.
inline constexpr std::size_t kTrialPairs = 15'000;
inline constexpr std::size_t kFewestTrials = 2;
inline constexpr std::size_t kMostTrials = 20;

// The sizes of slot that are counted for one resource with devices.
inline constexpr std::size_t kSlotSizes = 32;

// OPTIMUM_TOO_LARGE if there are more than `limit` of `what`.
absl::Status CheckSize(std::size_t size, std::size_t limit, const char* what);

}  // namespace fairfill::optimum
