#include "scheduler_core/model/validate.h"

#include <gtest/gtest.h>

#include <string>
#include <utility>
#include <vector>

#include "fairfill/error.h"
#include "scheduler_core/model/limits.h"

namespace fairfill {
namespace {

template <typename Item>
using Faults = std::vector<std::pair<std::string, void (*)(Item&)>>;

template <typename Map>
void Fill(Map& map, std::size_t size) {
  while (map.size() < size) map["key" + std::to_string(map.size())] = {};
}

// Each stands at its limits, so that every fault below is one step past valid.
Server LargestServer() {
  Server server = {.name = std::string(limits::kNameBytes, 'n'),
                   .capacity = {{"cpu", limits::kQuantity}},
                   .labels = {{"zone", std::string(limits::kLabelBytes, 'z')}},
                   .taints = std::vector<std::string>(limits::kTaints, "k")};
  Fill(server.capacity, limits::kResources);
  Fill(server.labels, limits::kLabels);
  return server;
}

Framework LargestFramework() {
  return {.name = "f",
          .demand = {{"cpu", 1}},
          .weight = limits::kWeight,
          .max_tasks = limits::kMinTasks,
          .max_per_server = limits::kTasks,
          .min_tasks = limits::kMinTasks,
          .lease = limits::kDuration};
}

TEST(Validate, AcceptsWhatStandsAtTheLimits) {
  EXPECT_EQ(Validate(ClusterSpec{{LargestServer()}, {LargestFramework()}}), absl::OkStatus());
}

TEST(Validate, NamesTheFaultyFieldOfAServer) {
  const Faults<Server> faults = {{"name", [](Server& s) { s.name += "n"; }},
                                 {"name", [](Server& s) { s.name = ""; }},
                                 {"name", [](Server& s) { s.name = "a "; }},
                                 {"name", [](Server& s) { s.name = "a\x1B"; }},
                                 {"capacity", [](Server& s) { s.capacity["more"] = 1; }},
                                 {"capacity",
                                  [](Server& s) {
                                    s.capacity = {{"", 1}};
                                  }},
                                 {"capacity.cpu", [](Server& s) { ++s.capacity["cpu"]; }},
                                 {"capacity.cpu", [](Server& s) { s.capacity["cpu"] = -1; }},
                                 {"labels", [](Server& s) { s.labels["more"] = ""; }},
                                 {"labels",
                                  [](Server& s) {
                                    s.labels = {{"", "a"}};
                                  }},
                                 {"labels.zone", [](Server& s) { s.labels["zone"] += "z"; }},
                                 {"taints", [](Server& s) { s.taints.emplace_back("k"); }},
                                 {"taints[3]", [](Server& s) { s.taints[3] = "k:Never"; }}};
  for (const auto& [field, spoil] : faults) {
    Server server = LargestServer();
    spoil(server);
    EXPECT_EQ(DetailOf(Validate(server)).field, field);
  }
}

TEST(Validate, NamesTheFaultyFieldOfAFramework) {
  const Faults<Framework> faults = {
      {"demand", [](Framework& f) { f.demand["cpu"] = 0; }},
      {"weight", [](Framework& f) { f.weight = 0; }},
      {"weight", [](Framework& f) { ++f.weight; }},
      {"max_tasks", [](Framework& f) { f.max_tasks = -1; }},
      {"servers", [](Framework& f) { f.servers = {""}; }},
      {"servers", [](Framework& f) { f.servers.assign(10'000, std::string(250, 's')); }},
      {"selector", [](Framework& f) { f.selector = "a in"; }},
      {"tolerations[0]", [](Framework& f) { f.tolerations = {""}; }},
      {"max_per_server", [](Framework& f) { f.max_per_server = 0; }},
      {"min_tasks", [](Framework& f) { ++f.min_tasks; }},
      {"min_runtime", [](Framework& f) { f.min_runtime = absl::Seconds(-1); }},
      {"grace_period", [](Framework& f) { f.grace_period = absl::Microseconds(1500); }},
      {"lease", [](Framework& f) { f.lease += absl::Milliseconds(1); }}};
  for (const auto& [field, spoil] : faults) {
    Framework framework = LargestFramework();
    spoil(framework);
    EXPECT_EQ(DetailOf(Validate(framework)).field, field);
  }
}

TEST(Validate, AGangMayExceedMaxTasksOnlyAfterItIsApplied) {
  Framework framework = {.name = "f", .demand = {{"cpu", 1}}, .max_tasks = 2, .min_tasks = 3};
  EXPECT_TRUE(Validate(framework).ok());
  EXPECT_EQ(DetailOf(Validate(ClusterSpec{{}, {framework}})).field, "frameworks[0].min_tasks");
  framework.max_tasks = 0;
  EXPECT_TRUE(ValidateAsApplied(framework).ok());
}

TEST(Validate, NamesAreUniqueWithinEachList) {
  EXPECT_TRUE(Validate(ClusterSpec{{{.name = "f"}}, {LargestFramework()}}).ok());
  const ErrorDetail detail = DetailOf(Validate(ClusterSpec{{{.name = "s"}, {.name = "s"}}, {}}));
  EXPECT_EQ(detail.reason, "DUPLICATE_NAME");
  EXPECT_EQ(detail.field, "servers[1].name");
}

}  // namespace
}  // namespace fairfill
