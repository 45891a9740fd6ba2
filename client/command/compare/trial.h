#pragma once

#include "client/command/compare/comparison.h"

namespace fairfill::cli {

// Fills the cluster once with the result's policy, and adds a value to each of its samples.
absl::Status RunTrial(const ClusterSpec& spec, const std::vector<std::string>& topology,
                      const Comparison& comparison, std::uint64_t seed, PolicyResult& result);

}  // namespace fairfill::cli
