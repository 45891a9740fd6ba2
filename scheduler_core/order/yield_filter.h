#pragma once

#include <optional>
#include <vector>

#include "scheduler_core/order/yield_order.h"

namespace fairfill {

// A quick test for one claim, which passes at least the owners who may give way to it. With it, a
// search need not look into most servers.
class YieldFilter {
 public:
  YieldFilter(const YieldOrder& order, const Claim& claim);

  double least_level() const { return least_level_; }  // No owner below this passes.

  // The questions that follow are about this server. Returns false if those who pass there cannot
  // be enough.
  bool TurnTo(ServerSlot server);
  ResourceSet lacking() const {
    return verdicts_[current_].lacking;
  }  // What the claim lacks there.
  bool Passes(FrameworkSlot owner);

 private:
  using Yielding = YieldOrder::ResourceSets;
  // What other queues might yield where these resources are lacking.
  struct Verdicts {
    ResourceSet lacking;
    absl::flat_hash_map<QueueSlot, Yielding> by_queue = {};
    std::optional<bool> suffice = std::nullopt;
  };

  const Yielding& YieldingIn(QueueSlot queue);
  bool OtherQueuesCouldSuffice();
  bool HostsANeighbour(ServerSlot server);

  const YieldOrder& order_;
  const Cluster& cluster_;
  const Claim& claim_;
  const FrameworkEntry& receiver_;
  double least_in_tier_;
  double least_level_ = 0;
  bool has_lower_priority_;  // In its own queue.
  bool passes_all_queues_ = false;
  std::vector<Verdicts> verdicts_;
  std::size_t current_ = 0;
  std::size_t turns_ = 0;
  std::optional<ServerSet> neighbours_hosts_;
};

}  // namespace fairfill
