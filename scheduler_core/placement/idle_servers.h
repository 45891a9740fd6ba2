#pragma once

#include <utility>
#include <vector>

#include "absl/container/btree_set.h"
#include "scheduler_core/cluster/cluster.h"

namespace fairfill {

// Keeps whole domains free for gangs, where that costs nothing. No policy can tell two idle servers
// of one size apart. So a task that is to go on one gets the one whose rack is busiest already.
// The domains are those of SchedulerOptions::topology.
class IdleServers {
 public:
  explicit IdleServers(const Cluster& cluster) : cluster_(cluster) {}

  // Must hear of every server whose room has changed.
  void Refresh(ServerSlot slot);

  // The server itself unless it is idle. It can take a task of the shape, and so can the result.
  ServerSlot InsteadOf(const ShapeEntry& shape, ServerSlot server);

  // How many servers of its size are idle in the narrowest domain of an active server.
  std::int64_t IdleBeside(ServerSlot server);

 private:
  // The servers of one size in one domain.
  struct Cell {
    std::uint32_t parent = kNoSlot;   // In the next wider level.
    std::vector<ServerSlot> servers;  // In order of name.
    std::int64_t idle = 0;
    std::uint32_t size_class = 0;

    // The least is taken first.
    std::pair<bool, std::int64_t> key() const { return {idle == std::ssize(servers), idle}; }
  };

  bool IsIdle(ServerSlot slot) const;
  void Rebuild();
  void Count(ServerSlot slot, int change);

  const Cluster& cluster_;
  std::uint64_t server_epoch_ = 0;
  std::vector<Cell> cells_;
  std::vector<std::uint32_t> cell_of_;  // By server, in the narrowest level.
  ServerSet idle_;
  // By size: the narrowest cells that have an idle server, by their key and then by name.
  std::vector<absl::btree_set<std::pair<std::pair<bool, std::int64_t>, std::uint32_t>>> open_;
};

}  // namespace fairfill
