#include "tests/pipeline/simulation.h"

#include <gtest/gtest.h>

#include <cstdlib>

namespace fairfill::server::test {
namespace {

// FAIRFILL_SEED=N runs that seed alone.
TEST(Simulated, NoWriteIsLostOrDoubled) {
  if (const char* seed = std::getenv("FAIRFILL_SEED")) {
    EXPECT_EQ(Simulate(std::stoull(seed), {}).violation, "");
    return;
  }
  SimulationResult total;
  std::map<Format, int> seeds_by_format;
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    const SimulationResult result = Simulate(seed, {});
    ASSERT_EQ(result.violation, "") << "FAIRFILL_SEED=" << seed;
    ++seeds_by_format[result.format];
    total.crashes += result.crashes;
    total.failed_writes += result.failed_writes;
    total.snapshots += result.snapshots;
    total.revisions += result.revisions;
  }
  EXPECT_GT(std::min({total.crashes, total.failed_writes, total.snapshots, total.revisions}), 400);
  EXPECT_GT(std::min(seeds_by_format[1], seeds_by_format[2]), 30);
}

int SeedsThatFail(const SimulationOptions& options) {
  int failing = 0;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    const std::string violation = Simulate(seed, options).violation;
    EXPECT_EQ(Simulate(seed, options).violation, violation) << "a seed must replay its failure";
    failing += violation.empty() ? 0 : 1;
  }
  return failing;
}

TEST(Simulated, CatchesAStoreThatAcknowledgesBeforeItSyncs) {
  EXPECT_GE(SeedsThatFail({.planted = FaultyStore::Planted::kAcknowledgesBeforeSync}), 10);
}

TEST(Simulated, CatchesACommitThatIsTakenForFailedButLanded) {
  EXPECT_GE(SeedsThatFail({.planted = FaultyStore::Planted::kSealLies}), 10);
}

TEST(Simulated, CatchesAStoreThatDoesNotRaiseItsFormat) {
  EXPECT_GE(SeedsThatFail({.planted = FaultyStore::Planted::kKeepsItsFormat}), 10);
}

TEST(Simulated, CatchesForgottenRequestIds) {
  EXPECT_GE(SeedsThatFail({.retention = {.bytes = 0}}), 10);
}

}  // namespace
}  // namespace fairfill::server::test
