#pragma once

// How do two frameworks or two queues rank? Filling, the line and displacement all ask here,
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
  // It counts before the share does. Below the guarantee it only breaks a tie.
  std::int32_t priority = 0;
};

int Compare(const Standing& a, const Standing& b);

// Frameworks of one queue in a lower tier go first, whatever their scores.
using Tier = std::pair<std::int64_t, std::uint64_t>;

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
  static Standing Through(const Standing& branch, Standing below) {
    below.priority = branch.priority;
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
  std::int32_t PriorityOf(Branch branch) const {
    return branch.own ? 0 : cluster_.queue(branch.queue).spec->priority;
  }
  const Usage& UsageOf(Branch branch) const;
  MilliTotal OwnedAfter(Branch branch, ResourceSlot resource, const TaskChanges& changes) const;

  // Between any two frameworks.

  // By how far their queue has been served of what each needs. They must be in two of its lanes.
  bool PrecedesInOtherLane(FrameworkSlot a, FrameworkSlot b) const;
  // Where a framework stands in `branch`, which lies above it.
  Standing StandingIn(Branch branch, FrameworkSlot slot, const TaskChanges& changes = {}) const;
  // Whether `a`, or its side of the fork, has the greater weight.
  bool Outweighs(FrameworkSlot a, FrameworkSlot b) const;

  // Below zero if `a` gives way before `b` does, after the changes. The tree picks the queue, and
  // there evict_last and the higher tier go last. Zero if neither tells them apart.
  int CompareForEviction(FrameworkSlot a, FrameworkSlot b, const TaskChanges& changes) const;

  // The dominant share of its job's next request.
  double WidthOf(FrameworkSlot slot) const;
  // An overdue job's reservation comes first, and only a guarantee or a priority passes it.
  bool IsOverdue(FrameworkSlot slot) const;
  // A day after it became overdue, or kUnlimited if it is not.
  UnixMillis EndOfPatience(FrameworkSlot slot) const;
  // Starved jobs that have this time get reservations before the others, the earliest first.
  std::optional<UnixMillis> OverdueTurnOf(FrameworkSlot slot) const;

 private:
  std::optional<Ratio> PartOfGuarantee(QueueSlot queue, const Demand& demand,
                                       const TaskChanges& changes) const;

  const Cluster& cluster_;
  UnixMillis now_;
};

}  // namespace fairfill
