#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// The cluster's published mix of demands, and where each may run. The jobs that the mix was learned
// from may have ended, so the cluster's own masks cannot say. Instead, servers that all the mix's
// constraints treat alike form a group.
class ExpectedDemands {
 public:
  struct Entry {
    Demand demand;
    std::int64_t weight = 0;
    std::uint64_t similarity = 0;  // Equal for entries that differ in little but constraints.
    std::uint32_t rule = 0;
  };
  struct Group {
    ServerSlot example = kNoSlot;
    Totals capacity;
  };

  // What Update found. Each includes the one before.
  enum class Changed : std::uint8_t { kNothing, kMix, kGroups };

  explicit ExpectedDemands(const Cluster& cluster) : cluster_(cluster) {}

  Changed Update();

  // Without those that no active server could ever hold. The order follows from the stored state.
  const std::vector<Entry>& entries() const { return entries_; }

  // Of the active servers. No decision may depend on their order or on how finely they are split.
  const std::vector<Group>& groups() const { return groups_; }
  std::uint32_t GroupOf(ServerSlot server) const { return group_of_[server]; }
  bool MayRun(const Entry& entry, std::uint32_t group) const { return admits_[entry.rule][group]; }

  // The active servers, in order of name.
  const std::vector<ServerSlot>& servers() const { return servers_; }

  // Whether the resource comes in units, or some active servers lack it.
  bool IsScarce(ResourceSlot resource) const { return scarce_[resource]; }

 private:
  void ListServers();
  std::uint32_t UseRule(const Framework& example);
  void SplitGroups(const PlacementRule& rule);
  void DescribeGroups();
  void AddEntry(const DemandMix::Kind& kind, std::uint32_t rule);

  const Cluster& cluster_;
  std::shared_ptr<const DemandMix::Kinds> mix_;
  std::uint64_t server_epoch_ = 0;

  std::vector<ServerSlot> servers_;
  std::vector<bool> scarce_;
  std::vector<PlacementRule> rules_;  // Also of earlier mixes.
  absl::flat_hash_map<std::string, std::uint32_t> rule_by_key_;
  std::vector<std::uint32_t> group_of_;
  std::vector<Group> groups_;
  std::vector<std::vector<bool>> admits_;  // By rule and group.
  std::vector<Entry> entries_;
};

}  // namespace fairfill
