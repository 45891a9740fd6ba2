#pragma once

#include <cstdint>
#include <random>

#include "fairfill/model.h"

namespace fairfill::test {

// The same numbers from every standard library, which its distributions do not promise.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}

  std::int64_t Between(std::int64_t low, std::int64_t high) {
    return low + static_cast<std::int64_t>(engine_() % static_cast<std::uint64_t>(high - low + 1));
  }
  bool OneIn(std::int64_t n) { return Between(1, n) == 1; }

 private:
  std::mt19937_64 engine_;
};

struct ClusterRecipe {
  int shapes = 4;
  int servers = 12;
  int frameworks = 8;
  bool constraints = true;  // GPUs, selectors, taints and servers that are not active.
  bool limits = true;       // max_tasks and max_per_server.
};

// Weights are from 0.5 to 4. Without constraints, every task fits every server.
ClusterSpec SeededCluster(std::uint64_t seed, const ClusterRecipe& recipe = {});

// Servers (100, 30) and (30, 100); demands (5, 1) and (1, 5).
ClusterSpec PaperExample();

// Whether the server is active, admits the framework, and fits one of its tasks when empty.
bool MayRun(const Framework& framework, const Server& server);

Milli AmountOf(const Resources& resources, const std::string& name);

}  // namespace fairfill::test
