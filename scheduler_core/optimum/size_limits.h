#pragma once

#include <cstddef>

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

}  // namespace fairfill::optimum
