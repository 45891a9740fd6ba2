// The share of Alibaba's GPUs that `pack` allocates, as the mean of ten seeds.

#include <gtest/gtest.h>

#include "tests/support/gpu_trace.h"
#include "tests/support/real_data.h"

namespace fairfill::test {
namespace {

void ExpectAtLeast(double percent, const std::string& list) {
  const auto nodes = RealDataPath("raw/openb_node_list_gpu_node.csv");
  const auto pods_file = RealDataPath("raw/openb_pod_list_" + list + ".csv");
  if (!nodes || !pods_file) return;
  const std::vector<Server> servers = ReadGpuNodes(*nodes);
  const std::vector<Framework> pods = ReadPods(*pods_file);
  constexpr int kSeeds = 10;
  double sum = 0;
  for (int seed = 0; seed < kSeeds; ++seed) {
    sum += PlaceInTurn("pack", servers, DrawArrivals(pods, servers, seed)).percent_of_gpus;
  }
  EXPECT_GE(sum / kSeeds, percent);
}

TEST(AlibabaPods, Default) { ExpectAtLeast(95.7, "default"); }
TEST(AlibabaPods, TiedToModels) { ExpectAtLeast(95.8, "gpuspec33"); }
TEST(AlibabaPods, WithManyCards) { ExpectAtLeast(97.3, "multigpu50"); }

}  // namespace
}  // namespace fairfill::test
