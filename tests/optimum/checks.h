#pragma once

#include <optional>
#include <string>

#include "fairfill/optimum.h"

namespace fairfill::test {

// Solves, and fails the test unless the answer is feasible and agrees with itself.
Optimum SolveAndCheck(const ClusterSpec& spec, const OptimumOptions& options = {});

// The fraction of the resource that the kind's shares use.
double LoadOf(const ClusterSpec& spec, const ServerKind& kind, const std::string& resource);

// What the queue and those below it use, in thousandths.
double UseOf(const ClusterSpec& spec, const Optimum& optimum, const std::string& queue,
             const std::string& resource);

// The tasks of the queue and of those below it.
double TasksIn(const ClusterSpec& spec, const Optimum& optimum, const std::string& queue);

// Whether the queue at `path` is `queue` or one below it.
bool IsWithin(const std::string& path, const std::string& queue);

// Absent where RealDataPath() is.
std::optional<ClusterSpec> RealCluster(const std::string& name);

}  // namespace fairfill::test
