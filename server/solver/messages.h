#pragma once

#include "fairfill/optimum.h"
#include "fairfill/solver/v1/solver.pb.h"

// The core's types to and from what passes between the service and its solver.
namespace fairfill::server {

// Every server's state must be set.
solver::v1::Problem EncodeProblem(const ClusterSpec& spec);
absl::StatusOr<ClusterSpec> DecodeProblem(const solver::v1::Problem& problem);

solver::v1::Optimum EncodeOptimum(const Optimum& optimum);
Optimum DecodeOptimum(const solver::v1::Optimum& message);

}  // namespace fairfill::server
