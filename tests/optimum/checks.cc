#include "tests/optimum/checks.h"

#include <gtest/gtest.h>

#include "cluster_file/cluster_file.h"
#include "tests/optimum/seeded_cluster.h"
#include "tests/support/real_data.h"

namespace fairfill::test {
namespace {

constexpr double kRounding = 1 + 1e-12;

void CheckKind(const ClusterSpec& spec, const ServerKind& kind) {
  for (const auto& [resource, price] : kind.prices) {
    EXPECT_GE(price, 0);
    EXPECT_LE(LoadOf(spec, kind, resource), kRounding) << resource;
  }
  for (const ServerKind::Share& share : kind.shares) {
    const Framework& framework = spec.frameworks[share.framework];
    EXPECT_GT(share.tasks, 0);
    for (std::size_t s : {kind.servers.front(), kind.servers.back()}) {
      EXPECT_TRUE(MayRun(framework, spec.servers[s])) << framework.name << " on server " << s;
    }
    if (framework.max_per_server) {
      EXPECT_LE(share.tasks, kRounding * *framework.max_per_server * kind.servers.size());
    }
  }
}

}  // namespace

Optimum SolveAndCheck(const ClusterSpec& spec, const OptimumOptions& options) {
  Optimum optimum = SolveOptimum(spec, options).value();
  std::vector<double> tasks(spec.frameworks.size());
  for (const ServerKind& kind : optimum.kinds) {
    CheckKind(spec, kind);
    for (const ServerKind::Share& share : kind.shares) tasks[share.framework] += share.tasks;
  }
  for (std::size_t f = 0; f < tasks.size(); ++f) {
    EXPECT_NEAR(optimum.tasks[f], tasks[f], 1e-12 * tasks[f]);
    if (const auto& limit = spec.frameworks[f].max_tasks) {
      EXPECT_LE(optimum.tasks[f], *limit);
    }
  }
  for (const Queue& queue : spec.queues) {
    for (const auto& [resource, limit] : queue.limit) {
      EXPECT_LE(UseOf(spec, optimum, queue.name, resource), kRounding * limit) << queue.name;
    }
    if (queue.max_tasks) {
      EXPECT_LE(TasksIn(spec, optimum, queue.name), kRounding * *queue.max_tasks) << queue.name;
    }
  }
  EXPECT_LE(optimum.value, optimum.bound);
  return optimum;
}

double LoadOf(const ClusterSpec& spec, const ServerKind& kind, const std::string& resource) {
  double used = 0;
  for (const ServerKind::Share& share : kind.shares) {
    used += share.tasks * AmountOf(spec.frameworks[share.framework].demand, resource);
  }
  double capacity = 0;
  for (std::size_t s : kind.servers) capacity += AmountOf(spec.servers[s].capacity, resource);
  return used / capacity;
}

double UseOf(const ClusterSpec& spec, const Optimum& optimum, const std::string& queue,
             const std::string& resource) {
  double use = 0;
  for (std::size_t f = 0; f < spec.frameworks.size(); ++f) {
    if (IsWithin(spec.frameworks[f].queue, queue)) {
      use += optimum.tasks[f] * AmountOf(spec.frameworks[f].demand, resource);
    }
  }
  return use;
}

double TasksIn(const ClusterSpec& spec, const Optimum& optimum, const std::string& queue) {
  double tasks = 0;
  for (std::size_t f = 0; f < spec.frameworks.size(); ++f) {
    if (IsWithin(spec.frameworks[f].queue, queue)) tasks += optimum.tasks[f];
  }
  return tasks;
}

bool IsWithin(const std::string& path, const std::string& queue) {
  return (path + "/").starts_with(queue + "/");
}

std::optional<ClusterSpec> RealCluster(const std::string& name) {
  const std::optional<std::string> path = RealDataPath(name + ".json");
  if (!path) return std::nullopt;
  return ReadClusterFile(*path).value();
}

}  // namespace fairfill::test
