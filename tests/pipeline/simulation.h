#pragma once

#include <string>

#include "server/records/state.h"
#include "tests/pipeline/faulty_store.h"

namespace fairfill::server::test {

struct SimulationOptions {
  FaultyStore::Planted planted = FaultyStore::Planted::kNothing;
  Retention retention = {};
};

struct SimulationResult {
  std::string violation;  // The first, or empty.
  int crashes = 0;
  int failed_writes = 0;
  int snapshots = 0;
  int revisions = 0;
  Format format = kOldestFormat;  // The store's, at the end.
};

// Drives the committer, the replica and the compactor over a FaultyStore, with clients that retry
// until they are answered. All that any client, reader or watcher saw must then match a model: one
// planner that runs each answered command once, in order, with no store. A seed replays exactly.
SimulationResult Simulate(std::uint64_t seed, const SimulationOptions& options);

}  // namespace fairfill::server::test
