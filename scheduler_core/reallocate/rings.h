#pragma once

// Why a reallocation ends.
//
// Guarantees and priorities can justify a ring of evictions. Say that two queues are guaranteed 4
// CPUs each, and share a server of 6. Each has a job of 4 and an urgent job of 6. A small job may
// win the server from the other queue's urgent job, and then loses it to its own, and so on. So no
// measure of the cluster alone improves with every eviction that is justified.
//
// A trial therefore works by deferred acceptance. A *bid* is a side's claim to grow from what it
// has: a queue's against another queue, or a framework's within its own. Each step of a trial wins
// a bid, and a bid whose task has been lost again twice is not made a third time. So the number of
// wins that are left always falls. A trial that has mostly gone round in rings is repeated without
// their bids, so that where claims conflict, what runs stays. Nothing is kept from one call to the
// next.

#include <tuple>

#include "absl/container/btree_map.h"
#include "scheduler_core/draft/draft.h"
#include "scheduler_core/order/order.h"

namespace fairfill {

class Rings {
 public:
  // The framework or kNoSlot; the branch; the resource that it needs most, and what it has of that.
  // A tenant gains no bids by splitting its work into more frameworks or queues.
  using Bid = std::tuple<FrameworkSlot, QueueSlot, bool, ResourceSlot, MilliTotal, EvictionGround>;

  static Bid BidOf(const Order& order, FrameworkSlot receiver, FrameworkSlot owner,
                   EvictionGround ground) {
    const Cluster& cluster = order.cluster();
    const FrameworkEntry& taker = cluster.framework(receiver);
    if (taker.queue == cluster.framework(owner).queue)
      return {receiver, 0, false, 0, taker.task_count, ground};
    const Branch side = order.Fork(taker.queue, cluster.framework(owner).queue).first;
    const Need& most =
        *std::ranges::max_element(cluster.DemandOf(receiver), {}, [&](const Need& need) {
          return ToDouble(need.amount) / ToDouble(cluster.total_capacity()[need.resource]);
        });
    return {kNoSlot, side.queue, side.own, most.resource, order.UsageOf(side).owned(most.resource),
            ground};
  }

  bool MayMake(const Bid& bid) const {
    const auto losses = losses_.find(bid);
    return losses == losses_.end() || losses->second < kLossesInARing;
  }

  bool HasLostAny(FrameworkSlot slot) const {
    const auto first = losses_.lower_bound({slot, 0, false, 0, 0, EvictionGround::kNone});
    return first != losses_.end() && std::get<0>(first->first) == slot;
  }

  void NoteLoss(const Bid& bid, Draft& draft) {
    ++losses_[bid];
    draft.OnUndo([this, bid](Cluster&) {
      if (--losses_[bid] == 0) losses_.erase(bid);
    });
  }

  // For the next trial: only the bids that are not made again.
  Rings Found() const {
    Rings found = *this;
    absl::erase_if(found.losses_, [](const auto& entry) { return entry.second < kLossesInARing; });
    return found;
  }
  std::size_t size() const { return losses_.size(); }

 private:
  // One loss shows only that a stronger claim came later.
  static constexpr int kLossesInARing = 2;

  absl::btree_map<Bid, int> losses_;
};

}  // namespace fairfill
