#include "tests/optimum/seeded_cluster.h"

#include <algorithm>

#include "scheduler_core/model/placement_rule.h"

namespace fairfill::test {
namespace {

Server SeededShape(Dice& dice, const ClusterRecipe& recipe) {
  Server server;
  server.capacity["cpu"] = dice.Between(16'000, 128'000);
  server.capacity["ram"] = dice.Between(64'000, 512'000);
  if (!recipe.constraints) return server;
  if (dice.OneIn(2)) server.capacity["gpu"] = 1000 << dice.Between(0, 3);
  server.labels["zone"] = std::to_string(dice.Between(0, 2));
  if (dice.OneIn(6)) server.taints = {"special"};
  return server;
}

Framework SeededFramework(Dice& dice, const ClusterRecipe& recipe) {
  Framework framework;
  const std::int64_t size = 1 << dice.Between(0, 4);
  framework.demand["cpu"] = size * dice.Between(100, 1000);
  framework.demand["ram"] = size * dice.Between(400, 4000);
  framework.weight = 500 * dice.Between(1, 8);
  if (recipe.constraints) {
    if (dice.OneIn(4)) framework.demand["gpu"] = 250 << dice.Between(0, 3);
    if (dice.OneIn(3)) framework.selector = "zone=" + std::to_string(dice.Between(0, 2));
    if (dice.OneIn(3)) framework.tolerations = {"special"};
  }
  if (recipe.limits) {
    const std::int64_t typical = 1 + 100 * recipe.servers / recipe.frameworks / size;
    if (dice.OneIn(3)) framework.max_tasks = dice.Between(0, 2 * typical);
    if (dice.OneIn(5)) framework.max_per_server = dice.Between(1, 4);
  }
  return framework;
}

}  // namespace

ClusterSpec SeededCluster(std::uint64_t seed, const ClusterRecipe& recipe) {
  Dice dice(seed);
  ClusterSpec spec;
  for (int s = 0; s < recipe.servers; ++s) {
    Server server = s < recipe.shapes ? SeededShape(dice, recipe)
                                      : spec.servers[dice.Between(0, recipe.shapes - 1)];
    server.name = "s" + std::to_string(s);
    server.state.reset();
    if (recipe.constraints && dice.OneIn(20)) server.state = ServerState::kCordoned;
    spec.servers.push_back(server);
  }
  for (int f = 0; f < recipe.frameworks; ++f) {
    spec.frameworks.push_back(SeededFramework(dice, recipe));
    spec.frameworks.back().name = "f" + std::to_string(f);
  }
  return spec;
}

ClusterSpec PaperExample() {
  return {.servers = {{.name = "s1", .capacity = {{"cpu", 100'000}, {"ram", 30'000}}},
                      {.name = "s2", .capacity = {{"cpu", 30'000}, {"ram", 100'000}}}},
          .frameworks = {{.name = "f1", .demand = {{"cpu", 5000}, {"ram", 1000}}},
                         {.name = "f2", .demand = {{"cpu", 1000}, {"ram", 5000}}}}};
}

bool MayRun(const Framework& framework, const Server& server) {
  return server.state.value_or(ServerState::kActive) == ServerState::kActive &&
         PlacementRule(framework).Admits(server) &&
         std::all_of(framework.demand.begin(), framework.demand.end(), [&](const auto& demand) {
           return demand.second <= AmountOf(server.capacity, demand.first);
         });
}

Milli AmountOf(const Resources& resources, const std::string& name) {
  const auto found = resources.find(name);
  return found == resources.end() ? 0 : found->second;
}

}  // namespace fairfill::test
