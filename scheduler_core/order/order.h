#pragma once

// Who goes next, and who yields first? Filling, reservations, preemption and Explain all ask here,
// because two mechanisms that rank by different rules undo each other.
//
// The tree picks the queue. Within it, priority and then arrival under `fifo` pick a tier, the
// policy's score picks within the tier, and waiting time or name breaks a tie.
//
// A queue's share is taken over only those resources that its next task needs. So a queue that
// holds every GPU still gets its part of the CPUs for work that needs no GPU, and an empty child
// hides nothing, since sums are plain.

#include <compare>
#include <tuple>
#include <vector>

#include "scheduler_core/cluster/job.h"
#include "scheduler_core/order/ratio.h"

namespace fairfill {

// A child in the tree: a queue with all below it, or a queue's own frameworks, which together
// count as one more child of weight 1.
struct Branch {
  QueueSlot queue = kRootQueue;
  bool own = false;

  bool operator==(const Branch&) const = default;
};

// How far a branch has been served. The lower goes first.
struct Standing {
  bool above_guarantee = true;
  // Below the guarantee, the fraction of it that is held. Otherwise dominant share ÷ weight.
  Ratio exact;
  double with_past = 0;  // The same with past use, rounded.
};

int Compare(const Standing& a, const Standing& b);

// Frameworks of one queue in a lower tier go first, whatever their scores.
using Tier = std::pair<std::int64_t, std::uint64_t>;

// Why one framework may have another's room.
enum class Ground : std::uint8_t {
  kNone,
  kGuarantee,
  kQueueShare,
  kPriority,
  kScore,  // They are in one tier, so their scores must decide.
};

// How many tasks its job's next grant gives it.
inline std::int64_t NextTasks(const FrameworkEntry& framework) {
  return std::max<std::int64_t>(1, framework.missing());
}

// Tasks that frameworks would gain, or with counts below zero, lose.
using TaskChanges = absl::InlinedVector<TaskCount, 4>;

// It keeps nothing, so it is cheap to make and never out of date.
class Order {
 public:
  Order(const Cluster& cluster, UnixMillis now) : cluster_(cluster), now_(now) {}

  const Cluster& cluster() const { return cluster_; }
  UnixMillis now() const { return now_; }

  // Within a queue.

  Tier TierOf(FrameworkSlot slot) const;
  // Among frameworks that hold no task, the lower goes first: the greater weight, then the longer
  // wait. The name comes after that.
  using Seniority = std::tuple<Milli, UnixMillis, std::uint64_t>;
  Seniority SeniorityOf(FrameworkSlot slot) const;
  // Dominant share ÷ weight with so many tasks: the score that is the same under every policy.
  Ratio LevelOf(FrameworkSlot slot, std::int64_t tasks) const;

  // Among queues.

  // For a task of this demand, and after the changes.
  Standing StandingOf(Branch branch, const Demand& demand, const TaskChanges& changes = {}) const;
  Standing ShareOf(Branch branch, const Demand& demand, const TaskChanges& changes = {}) const;
  // A guarantee further down counts for the branches above it too.
  static Standing Through(const Standing& branch, const Standing& below) {
    return branch.above_guarantee && !below.above_guarantee ? below : branch;
  }
  // Breaks a tie between siblings: those that hold nothing go first, by weight and longest wait.
  using BranchTie = std::tuple<bool, Milli, UnixMillis, std::uint64_t, std::string_view>;
  BranchTie TieOf(Branch branch) const;

  // The queue among whose children the branch competes.
  QueueSlot ParentOf(Branch branch) const {
    return branch.own ? branch.queue : cluster_.queue(branch.queue).parent;
  }
  // The siblings at which the paths to two different queues part.
  std::pair<Branch, Branch> Fork(QueueSlot a, QueueSlot b) const;
  Milli WeightOf(Branch branch) const;
  const Usage& UsageOf(Branch branch) const;

  // Between any two frameworks.

  // By how far their queue has been served of what each needs. They must be in two of its lanes.
  bool PrecedesInOtherLane(FrameworkSlot a, FrameworkSlot b) const;
  // Where a framework stands in `branch`, which lies above it.
  Standing StandingIn(Branch branch, FrameworkSlot slot, const TaskChanges& changes = {}) const;
  // Whether `a`, or its side of the fork, has the greater weight.
  bool Outweighs(FrameworkSlot a, FrameworkSlot b) const;

  // On what ground a receiver that gains `gain` may have the tasks in `loss` from their owner,
  // after the evictions in `earlier`. Counts in both are below zero.
  Ground GroundToPreempt(FrameworkSlot receiver, const Request& gain, const TaskChanges& loss,
                         const TaskChanges& earlier) const;
  // Whether the receiver's side would still be within a guarantee after the gain.
  bool ClaimsGuarantee(Branch branch, FrameworkSlot receiver, const Request& gain) const;
  bool IsWithinGuarantee(QueueSlot queue, FrameworkSlot receiver, const Request& gain) const;
  // Whether the loss would take no queue below its guarantee.
  bool KeepsGuarantees(const TaskChanges& loss, const TaskChanges& earlier) const;
  // Below zero if `a` gives way before `b` does, after the changes. Zero in one tier.
  int CompareForEviction(FrameworkSlot a, FrameworkSlot b, const TaskChanges& changes) const;

  // Whether `taker` may have room that is held back for `holder`.
  bool MayPassReservation(FrameworkSlot taker, FrameworkSlot holder) const;
  // Whether a reservation would undo the eviction of an owner's last task.
  bool ReservationWouldUndo(FrameworkSlot receiver, TaskId last_task) const;
  // After this long a job's reservation comes first, and only a guarantee or a priority passes it.
  bool IsOverdue(FrameworkSlot slot) const;
  // Starved jobs that have this time get reservations before the others, the earliest first.
  std::optional<UnixMillis> OverdueTurnOf(FrameworkSlot slot) const;

  // For all guarantees together. True by resource if they come to more than the cluster has.
  std::vector<bool> OvercommittedResources() const;

 private:
  MilliTotal OwnedAfter(Branch branch, ResourceSlot resource, const TaskChanges& changes) const;
  std::optional<Ratio> PartOfGuarantee(QueueSlot queue, const Demand& demand,
                                       const TaskChanges& changes) const;
  Ground GroundBetweenQueues(FrameworkSlot receiver, const TaskChanges& gain,
                             const TaskChanges& loss, const TaskChanges& earlier) const;
  bool BreaksGuarantee(QueueSlot queue, const TaskChanges& changes) const;
  bool MayYieldToGuarantee(QueueSlot queue, FrameworkSlot owner, const TaskChanges& changes,
                           const Standing& claim) const;
  Totals GuaranteesWithin(QueueSlot slot) const;

  const Cluster& cluster_;
  UnixMillis now_;
  mutable std::vector<bool> overcommitted_;  // Found when first needed.
};

}  // namespace fairfill
