#pragma once

#include <cstdint>
#include <random>
#include <string>

#include "fairfill/commands.h"
#include "scheduler_core/cluster/cluster.h"
#include "tests/support/dump.h"

namespace fairfill::test {

// Makes clusters and commands from a seed. Amounts are small whole numbers, so that ties abound;
// some seeds scale them past what a double holds exactly.
class RandomCluster {
 public:
  struct Options {
    int servers = 6;  // At most.
    int frameworks = 5;
    bool timed = false;   // Also grace periods, protections and leases.
    bool queues = false;  // Also a tree with guarantees and limits, and priorities.
    bool jobs = false;    // Also gangs of several frameworks, run times and adoption.
    bool devices = false;
    bool topology = false;   // Also racks, rules, groups, preferences and the selectors of queues.
    bool slow_ends = false;  // Also eviction budgets, and releases with a grace period.
  };

  RandomCluster(std::uint64_t seed, const Options& options);

  // From 0 to `count` - 1, the same with every standard library.
  std::int64_t Below(std::int64_t count) { return static_cast<std::int64_t>(random_() % count); }
  bool OneIn(int count) { return Below(count) == 0; }

  ClusterSpec MakeSpec();

  // A release or an edit. It may be one that the cluster refuses.
  Command MakeEdit(const Cluster& cluster);

  // Puts or removes a window, or sets a time limit.
  Command MakeCalendarEdit(const Cluster& cluster, absl::Time now);

  // An edit, or any other command.
  Command MakeCommand(const Cluster& cluster, const FillOptions& fill);

 private:
  Queue MakeQueue(const char* path);
  Command MakeJobEdit();
  void MakeIntoJob(Framework& framework);
  TopologyRule MakeRule(const Framework& framework);
  void GiveRules(Framework& framework);
  Server MakeServer(std::int64_t number);
  Framework MakeFramework(std::int64_t number);
  Milli Amount(std::int64_t units);
  std::string AnyServer() { return "s" + std::to_string(Below(options_.servers)); }
  std::string AnyFramework() { return "f" + std::to_string(Below(options_.frameworks)); }

  std::mt19937_64 random_;
  std::mt19937_64 counts_;    // For max_tasks of queues and evict_whole, apart from other draws.
  std::mt19937_64 controls_;  // Likewise for the controls over preemption.
  Options options_;
  std::int64_t resources_;
  Milli unit_;
};

}  // namespace fairfill::test
