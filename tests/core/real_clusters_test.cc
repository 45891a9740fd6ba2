#include "cluster_file/cluster_file.h"
#include "tests/core/planner_checks.h"
#include "tests/support/real_data.h"

namespace fairfill::test {
namespace {

// The expected counts come from a separate implementation in floating point.
void ExpectTasks(const std::string& file, const std::map<std::string, double>& expected) {
  const std::optional<std::string> path = RealDataPath(file);
  if (!path) return;
  const ClusterSpec spec = ReadClusterFile(*path).value();
  for (const auto& [policy, tasks] : expected) {
    Planner planner(std::make_unique<Cluster>(), {policy});
    RunToEnd(planner, Apply{spec});
    RunToEnd(planner, Allocate{});
    EXPECT_NEAR(static_cast<double>(planner.cluster().tasks().size()), tasks, tasks * 0.02)
        << policy;
  }
}

TEST(RealClusters, Google) { ExpectTasks("google-2011.json", {{"rps-dsf", 503'292}}); }

TEST(RealClusters, Alibaba) {
  ExpectTasks("alibaba-gpu.json", {{"drf", 14'902},
                                   {"bf-drf", 15'731},
                                   {"ps-dsf", 14'873},
                                   {"rrr-rps-dsf", 16'189},
                                   {"rps-dsf", 17'279}});
}

TEST(RealClusters, AlibabaWithConstraints) {
  ExpectTasks("alibaba-gpu-constrained.json", {{"drf", 9540},
                                               {"bf-drf", 9775},
                                               {"ps-dsf", 9114},
                                               {"rrr-rps-dsf", 9836},
                                               {"rps-dsf", 9886}});
}

}  // namespace
}  // namespace fairfill::test
