#pragma once

#include "tests/support/random_cluster.h"

namespace fairfill::server::test {

// Like RandomCluster::MakeCommand, with queues, jobs, devices, adoption and consolidation.
Command MakeJobCommand(fairfill::test::RandomCluster& random, const Cluster& cluster);

}  // namespace fairfill::server::test
