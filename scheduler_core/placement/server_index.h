#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <tuple>
#include <vector>

#include "scheduler_core/cluster/cluster.h"
#include "scheduler_core/order/policy.h"
#include "scheduler_core/placement/bound_tree.h"

namespace fairfill {

// Finds servers for a shape without looking at them all. It lives from call to call, and catches
// up with the cluster only when it is asked something.
//
// Servers are ranked by name, and the ranks are the items of a tree. A server that is added or
// replaced later is a newcomer: it gets the next rank whatever its name, stays outside the tree,
// and is tried by every search until that has cost as much as a rebuild.
class ServerIndex {
 public:
  // Which of the servers that can take a task is wanted. Ties go to the first by name.
  enum class Goal : std::uint8_t {
    kFirst,
    kMostFree,      // The least largest fraction of its free room.
    kMostCapacity,  // The least largest fraction of its capacity.
    kBestFit,       // Free room that points the same way as the demand.
  };

  // A server's row. Each entry but the rank has a column for every resource slot. The tree keeps
  // the least of a column, so where the greatest is wanted it holds the inverse or the negation.
  struct Columns {
    // Estimates.
    static constexpr std::size_t kRank = 0;
    static constexpr std::size_t kPerFree = 1;
    std::size_t per_capacity = 0;  // For kMostCapacity.
    // For kBestFit. A mix is free room as fractions of the totals, scaled to sum to 1.
    std::size_t mix = 0;
    std::size_t negated_mix = 0;

    // Exact.
    static constexpr std::size_t kNegatedFree = 0;
    std::size_t negated_capacity = 0;  // For kMostCapacity.
    std::size_t free = 0;              // For kBestFit.
  };

  struct Ranking {
    std::vector<ServerSlot> by_rank;  // kNoSlot for one that has since been removed or replaced.
    std::uint32_t first_newcomer = 0;
  };

  // Serves kFirst, kMostFree and `goal`.
  ServerIndex(const Cluster& cluster, Goal goal) : cluster_(cluster), goal_(goal) {}

  Goal goal() const { return goal_; }

  // Must hear of every server whose room has changed.
  void Refresh(ServerSlot slot) { stale_.Insert(slot); }

  // kNoSlot if no server can take a task. With `among`, it tries only those few active servers.
  ServerSlot Find(const ShapeEntry& shape, Goal goal,
                  const std::vector<ServerSlot>* among = nullptr);

  // The same for its own goal, in one domain.
  ServerSlot FindIn(const ShapeEntry& shape, const Region& region);

  // As kFirst, but a server goes last if it has a resource that the shape does not use and that
  // some servers lack. So a job without GPUs leaves the GPU servers alone while it has a choice.
  ServerSlot FindFirstPlain(const ShapeEntry& shape, const std::vector<ServerSlot>* among);

  // The first few by name that can take a task and are not idle. None has a resource that both the
  // shape and `like` do without.
  std::vector<ServerSlot> FindFirstBusy(const ShapeEntry& shape, ServerSlot like,
                                        const std::vector<ServerSlot>* among);

  // Every server that can take a task, in no particular order.
  std::vector<ServerSlot> FindAll(const ShapeEntry& shape);

  // The active servers, in order of name.
  const std::vector<ServerSlot>& active();

 private:
  // It may hold servers that the mask has lost since, until a search comes across them.
  struct Eligible {
    std::uint64_t revision = 0;
    BoundTree::Subset servers;
    bool has_met_barred = false;  // Not before the second time are they worth noting.
  };

  void FollowServers();
  void RankAll();
  void RankAsNewcomer(ServerSlot slot);
  void CountResourcesOf(ServerSlot slot);
  void CatchUp();
  void Rebuild();
  double ScaleOfMix(const ServerEntry& server) const;
  void WriteRow(ServerSlot slot);
  void AppendKeys(const ServerEntry& server, std::vector<float>& keys) const;

  // Builds the goal's query, and passes it to `run`.
  template <typename Run>
  ServerSlot WithQuery(const ShapeEntry& shape, Goal goal, const Run& run);
  template <typename Query>
  void VisitOutsideTree(const ShapeEntry& shape, ServerSlot slot, Query& query) const;
  template <typename Query>
  void VisitNewcomers(const ShapeEntry& shape, Query& query);
  ServerSlot Search(const ShapeEntry& shape, Goal goal);
  ServerSlot FindAmong(const ShapeEntry& shape, Goal goal, const std::vector<ServerSlot>& servers);
  BoundTree::Subset& EligibleFor(MaskId mask);

  const Cluster& cluster_;
  Goal goal_;
  std::uint64_t ranked_epoch_ = 0;
  std::size_t server_changes_ = 0;  // Since all were ranked.
  Ranking ranking_;
  ServerSet in_tree_;
  std::vector<std::uint32_t> rank_of_;  // kNoSlot for a server that is not active.

  std::vector<ResourceSet> resources_of_;   // By slot. None for a server that is not active.
  std::vector<std::int64_t> servers_with_;  // By resource.

  BoundTree tree_;
  // By a set of resources: the servers in the tree that have none of them.
  std::map<ResourceSet, BoundTree::Subset> without_;
  // By the revisions of a partition and a mask, and a domain: the servers that are in both.
  std::map<std::tuple<std::uint64_t, std::uint64_t, DomainId>, BoundTree::Subset> in_region_;
  BoundTree::Subset busy_;  // Empty until it is asked for.
  bool is_built_ = false;
  Columns columns_;
  BoundTree::Row row_;
  std::vector<Eligible> eligible_;  // By mask.
  std::vector<double> per_total_;
  SlotSet stale_;
  std::size_t updates_ = 0;       // Since the last rebuild.
  std::int64_t extra_nodes_ = 0;  // Visited since then, beyond what a fresh tree needs.
};

}  // namespace fairfill
