#include "tests/pack/packed_cluster.h"

namespace fairfill::test {
namespace {

TEST(Fragmentation, IsTheMeanOfWhatEachDemandCannotReach) {
  for (const std::string policy : {"pack", "rps-dsf"}) {
    PackedCluster cluster({GpuServer("g", 8, 3)}, policy);
    cluster.Occupy("g", {{"gpu", 600}}, {{"gpu", {0}}});
    cluster.Occupy("g", {{"gpu", 200}}, {{"gpu", {1}}});
    // The cards have 0.4, 0.8 and 1 free.
    EXPECT_EQ(cluster.Fragmented("gpu"), 0) << "nothing has been asked for";
    cluster.Pass({.demand = {{"gpu", 500}}});
    EXPECT_EQ(cluster.Fragmented("gpu"), 400);
    cluster.Pass({.demand = {{"gpu", 1000}}});
    EXPECT_EQ(cluster.Fragmented("gpu"), (400 + 1200) / 2);
    cluster.Pass({.demand = {{"gpu", 2000}}}, 2);
    EXPECT_EQ(cluster.Fragmented("gpu"), (400 + 1200 + 2 * 2200) / 4);
    cluster.Pass({.demand = {{"cpu", 1000}}});
    EXPECT_EQ(cluster.Fragmented("gpu"), 1500) << "a demand without GPUs has no say";
    EXPECT_EQ(cluster.Fragmented("cpu"), 0);
  }
}

TEST(Fragmentation, CountsCardsThatTooLittleCpuOrAConstraintPutsOutOfReach) {
  PackedCluster cluster({GpuServer("a", 8, 2, {{"model", "a"}}), GpuServer("b", 8, 4)});
  cluster.Pass({.demand = {{"cpu", 4000}, {"gpu", 1000}}, .selector = "model=a"});
  EXPECT_EQ(cluster.Fragmented("gpu"), 4000);
  cluster.Occupy("a", {{"cpu", 5000}});
  EXPECT_EQ(cluster.Fragmented("gpu"), 6000);
  cluster.Run(SetServerState{"b", ServerState::kCordoned});
  EXPECT_EQ(cluster.Fragmented("gpu"), 2000);
}

TEST(Fragmentation, LeavesOutDemandsThatNoServerCouldEverHold) {
  PackedCluster cluster({GpuServer("g", 8, 2)});
  cluster.Pass({.demand = {{"gpu", 1500}}});
  cluster.Pass({.demand = {{"gpu", 4000}}});
  cluster.Pass({.demand = {{"gpu", 1000}, {"fpga", 1000}}});
  EXPECT_EQ(cluster.Fragmented("gpu"), 0);
}

}  // namespace
}  // namespace fairfill::test
