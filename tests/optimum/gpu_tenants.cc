#include "tests/optimum/gpu_tenants.h"

#include <initializer_list>
#include <string>

#include "tests/optimum/seeded_cluster.h"

namespace fairfill::test {
namespace {

constexpr int kDepartments = 5;

std::int64_t OneOf(Dice& dice, std::initializer_list<std::int64_t> choices) {
  return choices.begin()[dice.Between(0, std::ssize(choices) - 1)];
}

Server GpuServer(Dice& dice) {
  return {.capacity = {{"cpu", OneOf(dice, {64'000, 96'000})},
                       {"ram", 512'000},
                       {"gpu", OneOf(dice, {4000, 8000, 8000})}},
          .devices = {"gpu"}};
}

Framework GpuJob(Dice& dice) {
  return {.demand = {{"cpu", OneOf(dice, {2000, 4000, 8000})},
                     {"ram", OneOf(dice, {8000, 16'000, 32'000})},
                     {"gpu", OneOf(dice, {500, 1000, 1000, 2000, 4000, 8000})}},
          .max_tasks = OneOf(dice, {1, 1, 2, 4})};
}

void VaryServers(Dice& dice, ClusterSpec& spec) {
  const bool some_lack_gpus = dice.OneIn(2);
  const bool has_zones = dice.OneIn(3);
  for (Server& server : spec.servers) {
    server.labels["zone"] = std::to_string(has_zones ? dice.Between(0, 1) : 0);
    if (!some_lack_gpus || !dice.OneIn(5)) continue;
    server.capacity.erase("gpu");
    server.devices.clear();
  }
  for (Framework& job : spec.frameworks) {
    if (has_zones && dice.OneIn(4)) job.selector = "zone=" + std::to_string(dice.Between(0, 1));
  }
}

void VaryJobs(Dice& dice, ClusterSpec& spec) {
  const bool some_need_no_gpu = dice.OneIn(2);
  const bool has_odd_fractions = dice.OneIn(3);
  const bool some_are_unlimited = dice.OneIn(3);
  const bool has_weights = dice.OneIn(3);
  const std::int64_t size = OneOf(dice, {1, 1, 4, 50});
  for (Framework& job : spec.frameworks) {
    if (has_odd_fractions && dice.OneIn(5)) job.demand["gpu"] = OneOf(dice, {250, 300, 400, 700});
    if (some_need_no_gpu && dice.OneIn(4)) job.demand.erase("gpu");
    if (has_weights) job.weight = 500 * dice.Between(1, 8);
    if (dice.OneIn(20)) job.max_per_server = 1;
    job.max_tasks = *job.max_tasks * dice.Between(1, size);
    if (some_are_unlimited && dice.OneIn(10)) job.max_tasks.reset();
  }
}

// A team's even share of the cluster is about 7 GPUs and 80 CPUs for each of `servers_per_team`.
// So the guarantees come to between a tenth of the GPUs and more than all of them.
void VaryQueues(Dice& dice, std::int64_t servers_per_team, ClusterSpec& spec) {
  const Milli unit = servers_per_team * kMilliPerUnit;
  const std::int64_t most_gpus = OneOf(dice, {1, 3, 8, 16});
  const bool guarantees_cpus = dice.OneIn(3);
  const bool has_limits = !dice.OneIn(3);
  const bool has_weights = dice.OneIn(2);
  const std::int64_t teams = std::ssize(spec.queues);
  for (Queue& team : spec.queues) {
    const std::int64_t gpus = dice.Between(0, most_gpus);
    team.guarantee["gpu"] = gpus * unit;
    if (guarantees_cpus) team.guarantee["cpu"] = dice.Between(1, 30) * unit;
    if (has_limits && dice.OneIn(2)) team.limit["gpu"] = (gpus + dice.Between(0, 6)) * unit;
    if (has_limits && dice.OneIn(4)) team.limit["ram"] = dice.Between(20, 400) * unit;
    if (has_weights) team.weight = kMilliPerUnit * dice.Between(1, 4);
  }
  for (int d = 0; d < kDepartments; ++d) {
    Queue& department = spec.queues.emplace_back(Queue{.name = "d" + std::to_string(d)});
    if (has_weights) department.weight = kMilliPerUnit * dice.Between(1, 4);
    if (has_limits && dice.OneIn(3)) {
      department.limit["cpu"] = dice.Between(30, 90) * unit * teams / kDepartments;
    }
  }
}

}  // namespace

ClusterSpec GpuTenants(std::uint64_t seed, const GpuTenantsRecipe& recipe) {
  Dice dice(seed);
  ClusterSpec spec;
  const std::int64_t servers_per_team = recipe.servers / recipe.teams;
  for (int s = 0; s < recipe.servers; ++s) {
    spec.servers.emplace_back(GpuServer(dice)).name = "s" + std::to_string(s);
  }
  const Milli guarantee = dice.Between(servers_per_team, 4 * servers_per_team) * kMilliPerUnit;
  for (int t = 0; t < recipe.teams; ++t) {
    spec.queues.push_back(
        {.name = "d" + std::to_string(t % kDepartments) + "/t" + std::to_string(t),
         .guarantee = {{"gpu", guarantee}}});
  }
  for (int j = 0; j < recipe.jobs; ++j) {
    Framework& job = spec.frameworks.emplace_back(GpuJob(dice));
    job.name = "j" + std::to_string(j);
    job.queue = spec.queues[dice.Between(0, recipe.teams - 1)].name;
  }
  if (recipe.varied) {
    VaryServers(dice, spec);
    VaryJobs(dice, spec);
    VaryQueues(dice, servers_per_team, spec);
  }
  return spec;
}

}  // namespace fairfill::test
