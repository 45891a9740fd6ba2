#include "client/command/task_limit.h"

#include <gtest/gtest.h>

#include <functional>

#include "fairfill/error.h"
#include "scheduler_core/model/limits.h"

namespace fairfill {
namespace {

// Has room for one task more than the limit.
ClusterSpec JustTooLarge() {
  return {{{"a", {{"cpu", limits::kTasks}}}, {"b", {{"cpu", 1}}}}, {{"tiny", {{"cpu", 1}}}}};
}

TEST(TaskLimitTest, RefusesAFillThatIsSureToPassIt) {
  EXPECT_EQ(DetailOf(cli::CheckTaskLimit(JustTooLarge())).reason, "TASK_LIMIT");
}

TEST(TaskLimitTest, LetsThroughWhatMayStopInTime) {
  const std::vector<std::function<void(ClusterSpec&)>> changes = {
      [](ClusterSpec& spec) { spec.servers.pop_back(); },
      [](ClusterSpec& spec) { spec.servers[1].state = ServerState::kCordoned; },
      [](ClusterSpec& spec) { spec.servers[1].taints = {"own"}; },
      [](ClusterSpec& spec) { spec.frameworks[0].max_tasks = limits::kTasks; },
      [](ClusterSpec& spec) { spec.frameworks[0].max_per_server = 5; },
      [](ClusterSpec& spec) { spec.frameworks[0].topology = {{.rule = TopologyRuleKind::kApart}}; },
      [](ClusterSpec& spec) { spec.frameworks[0].groups = {"shunned"}; },
      [](ClusterSpec& spec) {
        spec.queues = {{.name = "q", .selector = "rack"}};
        spec.frameworks[0].queue = "q";
      },
      [](ClusterSpec& spec) { spec.frameworks[0].demand["gpu"] = 1; },
      [](ClusterSpec& spec) {
        spec.frameworks.push_back({"larger", {{"cpu", 2}}});
      },
      [](ClusterSpec& spec) {
        spec.queues = {{.name = "q", .limit = {{"cpu", 5}}}};
        spec.frameworks[0].queue = "q";
      }};
  for (std::size_t i = 0; i < changes.size(); ++i) {
    ClusterSpec spec = JustTooLarge();
    changes[i](spec);
    EXPECT_TRUE(cli::CheckTaskLimit(spec).ok()) << i;
  }
}

}  // namespace
}  // namespace fairfill
