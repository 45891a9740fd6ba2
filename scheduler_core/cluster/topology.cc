// Topology: partitions, groups and tallies, each of which lasts for as long as it is used.

#include "scheduler_core/cluster/topology.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {
namespace {

constexpr std::size_t kMostUnusedPartitions = 16;

}  // namespace

PartitionId Topology::UsePartition(const Cluster& cluster,
                                   const Partition::Definition& definition) {
  const std::string key = definition.Key();
  PartitionId id = partitions_.Find(key);
  if (id == kNoSlot) {
    id = partitions_.Add(key);
    partitions_[id] = {Partition(definition), key};
    Partition& partition = partitions_[id].partition;
    for (ServerSlot slot = 0; slot < cluster.servers().slot_count(); ++slot)
      partition.Put(slot, cluster.server(slot).spec.get());
    partition.revision = ++clock_;
  }
  if (partitions_[id].users++ == 0) std::erase(unused_, id);
  return id;
}

void Topology::DropPartition(PartitionId id) {
  if (--partitions_[id].users > 0) return;
  unused_.push_back(id);
  if (unused_.size() <= kMostUnusedPartitions) return;
  partitions_.Remove(partitions_[unused_.front()].key);
  unused_.pop_front();
}

void Topology::PutServer(ServerSlot slot, const Server* server) {
  for (PartitionId id = 0; id < partitions_.slot_count(); ++id) {
    if (partitions_[id].key.empty()) continue;
    Partition& partition = partitions_[id].partition;
    partition.revision = ++clock_;
    if (!partition.Put(slot, server)) continue;
    for (TallyId tally = 0; tally < tallies_.slot_count(); ++tally) {
      if (tallies_[tally].partition == id) tallies_[tally].tally.RebuildHistograms(partition);
    }
  }
}

GroupId Topology::GroupNamed(const std::string& key) {
  GroupId id = groups_.Find(key);
  if (id == kNoSlot) {
    id = groups_.Add(key);
    groups_[id].key = key;
  }
  return id;
}

void Topology::DropIfUnused(GroupId id) {
  const Group& group = groups_[id];
  if (group.members.empty() && group.tallies.empty() && group.repellers.empty())
    groups_.Remove(group.key);
}

bool Topology::CountIn(TallyEntry& entry, ServerSlot server, const TaskCounts& change) {
  const Partition& domains = partition(entry.partition);
  const DomainId domain = domains.DomainOf(server);
  if (domain == kNoSlot || !entry.tally.Count(domains, domain, change)) return false;
  entry.tally.opened_at = ++clock_;
  return true;
}

Topology::Effect Topology::Count(FrameworkSlot slot, ServerSlot server, const TaskCounts& change) {
  Effect effect;
  for (const GroupId id : TiesOf(slot).groups) {
    groups_[id].leaving += change.leaving;
    for (const TallyId tally : groups_[id].tallies) {
      TallyEntry& entry = tallies_[tally];
      effect.may_open |= CountIn(entry, server, change) && entry.is_hard;
      effect.is_counted |= entry.is_hard;
    }
  }
  return effect;
}

void Topology::CountFramework(const Cluster& cluster, FrameworkSlot slot, TallyId id, int sign) {
  const FrameworkEntry& framework = cluster.framework(slot);
  for (const TaskId task : framework.tasks) {
    CountIn(tallies_[id], cluster.tasks().at(task).server,
            {.running = sign, .leaving = framework.marked.contains(task) ? sign : 0});
  }
  for (const auto& [place, tasks] : framework.reservations) {
    if (place.second == ReservationKind::kHandover)
      CountIn(tallies_[id], place.first, {.promised = sign * tasks});
  }
}

// With a `sign` of -1 it leaves the group.
void Topology::Join(const Cluster& cluster, FrameworkSlot slot, GroupId id, int sign) {
  Group& group = groups_[id];
  if (sign > 0 && !group.members.insert(slot).second) return;
  if (sign > 0) {
    ties_[slot].groups.push_back(id);
  } else {
    group.members.erase(slot);
  }
  group.leaving += sign * std::ssize(cluster.framework(slot).marked);
  for (const TallyId tally : group.tallies) CountFramework(cluster, slot, tally, sign);
}

TallyId Topology::UseTally(const Cluster& cluster, GroupId group,
                           const Partition::Definition& definition, const TopologyRule& rule) {
  const PartitionId partition = UsePartition(cluster, definition);
  const std::string key =
      absl::StrCat(group, " ", partition, " ", static_cast<int>(rule.rule), rule.soft ? 1 : 0);
  TallyId id = tallies_.Find(key);
  if (id == kNoSlot) {
    id = tallies_.Add(key);
    tallies_[id] = {.tally = Tally(rule.rule, rule.segment_size),
                    .key = key,
                    .group = group,
                    .partition = partition,
                    .is_hard = !rule.soft};
    groups_[group].tallies.push_back(id);
    for (const FrameworkSlot member : groups_[group].members)
      CountFramework(cluster, member, id, 1);
  }
  ++tallies_[id].users;
  return id;
}

void Topology::DropTally(TallyId id) {
  TallyEntry& entry = tallies_[id];
  DropPartition(entry.partition);
  if (--entry.users > 0) return;
  if (entry.repels != kNoSlot) {
    std::erase(groups_[entry.repels].repellers, id);
    for (const FrameworkSlot member : groups_[entry.repels].members) RenewImposedRules(member);
    DropIfUnused(entry.repels);
  }
  std::erase(groups_[entry.group].tallies, id);
  DropIfUnused(entry.group);
  tallies_.Remove(entry.key);
}

void Topology::Repel(TallyId repeller, GroupId repelled) {
  if (std::exchange(tallies_[repeller].repels, repelled) == repelled) return;
  std::vector<TallyId>& repellers = groups_[repelled].repellers;
  repellers.push_back(repeller);
  // The order of a framework's rules must not depend on which repeller came first.
  std::ranges::sort(repellers, {}, [&](TallyId id) { return PartitionOf(id).label(); });
  for (const FrameworkSlot member : groups_[repelled].members) RenewImposedRules(member);
}

bool Topology::HasOpenedForAnother(FrameworkSlot slot, std::uint64_t since,
                                   absl::FunctionRef<bool(FrameworkSlot)> matters) const {
  const auto has_opened = [&](TallyId id) {
    const TallyEntry& entry = tallies_[id];
    return entry.is_hard && entry.tally.opened_at > since &&
           std::ranges::any_of(entry.readers, [&](FrameworkSlot reader) {
             return reader != slot && matters(reader);
           });
  };
  return std::ranges::any_of(TiesOf(slot).groups, [&](GroupId id) {
    return std::ranges::any_of(groups_[id].tallies, has_opened);
  });
}

std::uint64_t Topology::OpenedAt(FrameworkSlot slot) const {
  const Ties& ties = TiesOf(slot);
  std::uint64_t latest = ties.changed_at;
  for (const BoundRule& rule : ties.rules)
    latest = std::max({latest, tally(rule.tally).opened_at, PartitionOf(rule.tally).revision});
  return latest;
}

}  // namespace fairfill
