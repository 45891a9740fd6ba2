#pragma once

#include <cstdint>

#include "fairfill/model.h"

namespace fairfill::test {

// A GPU cluster that the teams of five departments share. Servers and jobs come in a few standard
// sizes, as they do in practice, so its linear programmes are full of exact ties.
struct GpuTenantsRecipe {
  int servers = 1000;
  int teams = 100;
  int jobs = 2000;
  // If false, all teams have the same guarantee of GPUs, and every job wants a few tasks. If true,
  // the seed also chooses weights, limits, further guarantees, selectors and larger jobs.
  bool varied = false;
};

// The teams' queues come first in the result, then those of the departments.
ClusterSpec GpuTenants(std::uint64_t seed, const GpuTenantsRecipe& recipe = {});

}  // namespace fairfill::test
