#pragma once

#include <deque>
#include <string>
#include <vector>

#include "absl/container/btree_set.h"
#include "absl/functional/function_ref.h"
#include "scheduler_core/cluster/entries.h"
#include "scheduler_core/cluster/tally.h"

namespace fairfill {

class Cluster;

using GroupId = std::uint32_t;
using PartitionId = std::uint32_t;
using TallyId = std::uint32_t;

// A topology rule that binds one framework, with the counts that it reads.
struct BoundRule {
  TopologyRuleKind kind = TopologyRuleKind::kTogether;
  bool soft = false;
  std::int64_t max_skew = 1;
  std::int64_t segment_size = 0;
  std::int64_t min_domains = 0;
  TallyId tally = kNoSlot;
  bool counts_itself = false;  // The framework's own tasks are in the tally.
  bool counts_others = false;  // Other jobs' tasks may be.
  bool is_imposed = false;     // It is the other side of another framework's `apart`.

  // For a hard `near`: the same group's tallies by the labels of the framework's other such rules.
  std::vector<TallyId> same_group = {};

  bool operator==(const BoundRule&) const = default;
};

// All that ties one framework to other tasks.
struct Ties {
  std::vector<GroupId> groups;
  std::vector<BoundRule> rules;          // Its own in their order, and then the imposed.
  std::vector<PartitionId> preferences;  // For each of its `prefer`, the servers that match.
  GroupId budget = kNoSlot;              // Set if it has max_evicting, or an eviction_budget.
  bool has_hard_rules = false;
  std::uint64_t changed_at = 0;  // By the topology's clock.

  bool has_rules() const { return !rules.empty() || !preferences.empty(); }
};

// The counts that topology rules read: how many tasks each group has in each domain.
//
// Every set of tasks that a rule can be about is a group here: one that `groups` names, the members
// of a job that state a rule, or the frameworks that keep apart from some group. So the other side
// of `apart` is just one more rule of the frameworks that it keeps out.
class Topology {
 public:
  struct Group {
    std::string key;
    absl::btree_set<FrameworkSlot> members;
    std::vector<TallyId> tallies;    // Of its own tasks.
    std::vector<TallyId> repellers;  // Of the tasks that keep apart from it.
    std::int64_t leaving = 0;        // Its tasks that are marked.
  };

  const Ties& TiesOf(FrameworkSlot slot) const { return slot < ties_.size() ? ties_[slot] : none_; }
  const Group& group(GroupId id) const { return groups_[id]; }
  const Tally& tally(TallyId id) const { return tallies_[id].tally; }
  const Group& GroupOf(TallyId id) const { return groups_[tallies_[id].group]; }
  const Partition& partition(PartitionId id) const { return partitions_[id].partition; }
  const Partition& PartitionOf(TallyId id) const { return partition(tallies_[id].partition); }
  std::size_t partitions_in_use() const { return partitions_.size() - unused_.size(); }

  // SchedulerOptions::topology, and its partitions.
  const std::vector<std::string>& default_labels() const { return default_labels_; }
  const std::vector<PartitionId>& default_levels() const { return default_levels_; }

  std::uint64_t clock() const { return clock_; }

  // Whether a change to the framework's tasks since that time may have opened a server for another
  // framework of which `matters` holds.
  bool HasOpenedForAnother(FrameworkSlot slot, std::uint64_t since,
                           absl::FunctionRef<bool(FrameworkSlot)> matters) const;

  // While this stays the same, the framework's rules have opened no server.
  std::uint64_t OpenedAt(FrameworkSlot slot) const;

  // Whether the two specifications give a framework of one shape the same ties.
  bool TieAlike(const Framework& a, const Framework& b) const;

  // These read the cluster's servers and tasks. After the first, every framework must be tied anew.
  void SetDefaultLabels(const Cluster& cluster, std::vector<std::string> labels);
  // `where` is the framework with its queues' selectors. Each replaces the ties that it had.
  void Tie(const Cluster& cluster, FrameworkSlot slot, const Framework& where);
  void Untie(const Cluster& cluster, FrameworkSlot slot);

  // `server` is null if it is gone. None of its tasks may be counted meanwhile.
  void PutServer(ServerSlot slot, const Server* server);

  // What a change means for the hard rules that count those tasks.
  struct Effect {
    bool is_counted = false;
    bool may_open = false;
  };
  Effect Count(FrameworkSlot slot, ServerSlot server, const TaskCounts& change);

 private:
  struct PartitionEntry {
    Partition partition;
    std::string key;
    std::int64_t users = 0;
  };
  struct TallyEntry {
    Tally tally;
    std::string key;
    GroupId group = kNoSlot;
    PartitionId partition = kNoSlot;
    GroupId repels = kNoSlot;
    bool is_hard = false;
    std::int64_t users = 0;
    absl::btree_set<FrameworkSlot> readers = {};  // Those whose own rules read it.
  };
  // What a framework holds on to, beside its Ties.
  using Repelling = std::vector<TallyId>;

  std::vector<TopologyRule> RulesOf(const Framework& framework) const;
  PartitionId UsePartition(const Cluster& cluster, const Partition::Definition& definition);
  void DropPartition(PartitionId id);
  GroupId GroupNamed(const std::string& key);
  void DropIfUnused(GroupId id);
  void Join(const Cluster& cluster, FrameworkSlot slot, GroupId id, int sign);
  void CountFramework(const Cluster& cluster, FrameworkSlot slot, TallyId id, int sign);
  TallyId UseTally(const Cluster& cluster, GroupId group, const Partition::Definition& definition,
                   const TopologyRule& rule);
  void DropTally(TallyId id);
  void Repel(TallyId repeller, GroupId repelled);
  void RenewImposedRules(FrameworkSlot slot);
  bool CountIn(TallyEntry& entry, ServerSlot server, const TaskCounts& change);

  KeyedSlots<PartitionEntry> partitions_;
  std::deque<PartitionId> unused_;  // Kept, since jobs come and go and ask for the same ones.
  KeyedSlots<Group> groups_;
  KeyedSlots<TallyEntry> tallies_;
  std::vector<Ties> ties_;  // By framework.
  absl::flat_hash_map<FrameworkSlot, Repelling> repelling_;
  Ties none_;
  std::vector<std::string> default_labels_;
  std::vector<PartitionId> default_levels_;
  std::uint64_t clock_ = 0;
};

}  // namespace fairfill
