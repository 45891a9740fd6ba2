#pragma once

// Why a reallocation ends.
//
// Evictions that are each justified can form a ring. Say that two queues are guaranteed 4 CPUs
// each, and share a server of 6. Each has a job of 4 and an urgent job of 6. A small job may win
// the server from the other queue's urgent job, and then loses it to its own, and so on. So no
// measure of the cluster alone improves with every eviction that guarantees and priorities allow.
//
// A trial therefore works by deferred acceptance. A *bid* is a side's claim to grow from what it
// has: a queue's against another queue, or a framework's within its own. Each step wins a bid. A
// task that was won either stays, and uses up room, or is lost again, and once that has happened
// often enough a bid is struck out. So the bids that are left, and then the room that they can win,
// always fall.
//
// A ring is cut at its weakest ground: a share before a priority, and a priority before a
// guarantee. Above, a small job ends up running. Nothing is kept from one call to the next, which
// finds the ring again. A call that would only step along a ring is carried out if that raises a
// fixed measure of the state, so that such calls cannot go round it either.

#include <tuple>

#include "absl/container/btree_map.h"
#include "absl/container/btree_set.h"
#include "scheduler_core/draft/draft.h"
#include "scheduler_core/order/order.h"

namespace fairfill {

class Rings {
 public:
  // Within a queue: the framework, whether the queue has borrowed nothing, and the framework's
  // tasks. Between queues: kNoSlot, the branch, the resource that it needs most, and what it has of
  // that. So a tenant gains no bids by splitting its work into more frameworks or queues.
  using Bid = std::tuple<FrameworkSlot, QueueSlot, bool, ResourceSlot, MilliTotal, EvictionGround>;
  using Bids = absl::btree_set<Bid>;

  static Bid BidOf(const Order& order, FrameworkSlot receiver, FrameworkSlot owner,
                   EvictionGround ground);

  // Forgets all losses. These bids are not to be made.
  void BeginRound(Bids struck) {
    losses_.clear();
    struck_ = std::move(struck);
  }

  // In any round so far.
  bool HasBeenInARing(const Bid& bid) const { return in_rings_.contains(bid); }
  const Bids& struck() const { return struck_; }
  // Whether one of the framework's bids within its queue is struck out.
  bool HasStruck(FrameworkSlot slot) const;

  // A task that was won by this bid has been revoked. It is undone with the draft.
  void NoteLoss(const Bid& bid, Draft& draft);

 private:
  absl::btree_map<Bid, int> losses_;
  Bids struck_;
  Bids in_rings_;
};

}  // namespace fairfill
