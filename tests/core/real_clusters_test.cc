#include "cluster_file/cluster_file.h"
#include "scheduler_core/report/reporter.h"
#include "tests/core/planner_checks.h"
#include "tests/support/real_data.h"

namespace fairfill::test {
namespace {

// The expected counts come from a separate implementation in floating point. They follow from each
// policy's definition, so too many tasks are as wrong as too few.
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

double JainIndexOfWaitingUsers(const ClusterSpec& spec, const std::string& policy) {
  Planner planner(std::make_unique<Cluster>(), {policy});
  RunToEnd(planner, Apply{spec});
  RunToEnd(planner, Allocate{});

  double sum = 0;
  double sum_of_squares = 0;
  double users = 0;
  for (const QueueStatus& user : Reporter(planner.cluster(), {}).DescribeQueues({})) {
    if (user.waiting_tasks == 0) continue;
    sum += user.dominant_share;
    sum_of_squares += user.dominant_share * user.dominant_share;
    ++users;
  }
  EXPECT_GT(users, 10);
  return sum * sum / (users * sum_of_squares);
}

TEST(RealClusters, GooglesUsersShareFairlyWhateverTheirJobs) {
  const std::optional<std::string> servers = RealDataPath("google-2011.json");
  const std::optional<std::string> jobs = RealDataPath("google-2011-jobs.json");
  if (!servers || !jobs) return;
  ClusterSpec spec = ReadClusterFile(*jobs).value();
  const std::vector<Server> all = ReadClusterFile(*servers).value().servers;
  for (std::size_t i = 0; i < all.size(); i += 4) spec.servers.push_back(all[i]);
  for (const char* policy : {"drf", "bf-drf", "ps-dsf", "pack"})
    EXPECT_GE(JainIndexOfWaitingUsers(spec, policy), 0.9) << policy;
  // This one falls short. It drains all servers evenly, so the largest tasks run out of places
  // early.
  EXPECT_GE(JainIndexOfWaitingUsers(spec, "rps-dsf"), 0.886);
}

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
