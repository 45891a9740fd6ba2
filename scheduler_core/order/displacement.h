#pragma once

// Who may displace whom? One rule serves for room that is used, promised or reserved. The first of
// these that tells the claimant from the owner decides:
//
//  1. Guarantees. A task is *covered* if its queue is within its guarantee of a resource that the
//     task uses. Covered work displaces work that is not, even a last gang: a loan comes back.
//     Nothing else takes a queue below its guarantee.
//  2. Priority: of their queues where their paths part, or their own if they share a queue.
//  3. Shares. The owner's share must be above the one that the claimant would have.
//
// reallocate/rings.h says why a reallocation by this rule ends.

#include "scheduler_core/order/guarantees.h"
#include "scheduler_core/order/order.h"

namespace fairfill {

// A job that wants room, and its member that is to be placed next.
struct Claim {
  FrameworkSlot receiver;
  Request gain;                  // What the job still needs.
  ResourceSet resources = 0;     // Those that its request uses. A gang is covered as one.
  std::int64_t tasks_after = 0;  // The receiver's.
  bool mends_gang = false;       // Its gang ran below its minimum before this request.
};

Claim ClaimOf(const Cluster& cluster, FrameworkSlot slot);

// What an owner is asked to give up: one task, or a whole job. Counts are below zero.
struct Loss {
  TaskChanges tasks;           // The first is of its member with the highest priority.
  const TaskChanges& earlier;  // What has been taken for this claim, and is not yet in the cluster.
  // The resources that the claim lacks there. Without them, the answer is that for the best case.
  std::optional<ResourceSet> lacking = std::nullopt;
};

// How far one pass takes the rule.
struct Reach {
  bool takes_covered_work = true;
  bool heeds_past_use = true;
};

// It keeps the scaled guarantees, so make one for each pass.
class Displacement {
 public:
  Displacement(const Order& order, CanNeverStart never, Reach reach = {})
      : order_(order), cluster_(order.cluster()), never_(std::move(never)), reach_(reach) {}

  const Order& order() const { return order_; }
  bool CanNeverBeWhole(FrameworkSlot slot) const {
    return IsBelowMinimum(cluster_, slot) && never_(slot);
  }

  // The first two steps of the rule. kShare means that neither decides.
  EvictionGround Precedence(const Claim& claim, const Loss& loss) const;

  // The third step, between queues. Within one queue the policy's scores stand for shares.
  bool HasGreaterShare(const Claim& claim, const Loss& loss) const;

  // False only if no task in the owner's queue with the same resources would yield, of whatever
  // size.
  bool MightYield(const Claim& claim, FrameworkSlot owner,
                  std::optional<ResourceSet> lacking) const;

  // The whole rule, for room that is held back for `holder`.
  bool MayPassReservation(FrameworkSlot taker, FrameworkSlot holder) const;

  // Whether a reservation would give an owner back its last task's room as soon as that is free.
  bool OwnerWouldGoFirst(FrameworkSlot receiver, const TaskEntry& last_task) const;

  // Whether the receiver's side of the fork would be within a guarantee after the changes.
  bool IsCovered(Branch mine, const Claim& claim, const TaskChanges& earlier = {}) const;
  // Whether the loss would take a queue on the owner's side of the fork below its guarantee.
  bool BreaksGuarantee(const Claim& claim, const Loss& loss) const;
  // Whether a queue that holds both would fall below its guarantee of a resource that the claim has
  // no use for. A job without GPUs must not take its share of CPUs out of the GPUs that are owed.
  bool WastesGuarantee(const Claim& claim, const Loss& loss) const;
  // Whether it has a guarantee, and is within all of it.
  bool IsWithinGuarantee(Branch branch) const;

 private:
  const Guarantees& guarantees() const;
  template <typename Test>
  bool AnyGuarantee(Branch side, FrameworkSlot slot, ResourceSet resources, const Test& test) const;
  bool IsAhead(const Claim& claim, FrameworkSlot owner, const TaskChanges& earlier) const;
  bool MayReclaim(Branch mine, Branch theirs, const Claim& claim, const Loss& loss) const;
  bool StaysInProportion(Branch mine, const Claim& claim, const TaskChanges& changes,
                         ResourceSlot resource) const;
  MilliTotal OwnedBeside(QueueSlot queue, ResourceSlot guaranteed, ResourceSlot resource,
                         const TaskChanges& changes) const;

  const Order& order_;
  const Cluster& cluster_;
  CanNeverStart never_;
  Reach reach_;
  mutable std::optional<Guarantees> guarantees_;
  // With the next task id and the queue's use at the time.
  mutable std::map<std::tuple<QueueSlot, ResourceSlot, ResourceSlot>,
                   std::pair<std::pair<TaskId, Totals>, MilliTotal>>
      owned_beside_;
};

}  // namespace fairfill
