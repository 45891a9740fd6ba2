#pragma once

// The order as one pass of preemption needs it: who has tasks to spare, kept sorted, and the rule
// on scores that applies within a tier.
//
// There, an owner's score before the loss must be strictly above the receiver's after the gain. A
// per-server criterion can rank two frameworks one way here and the other way there, which would
// let evictions go round in circles. So under it the weighted dominant share must be above too.
// Every eviction then trades tasks of a higher *level* (the score that is the same on all servers)
// for one of a lower, and that cannot go on for ever.

#include <optional>
#include <set>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "scheduler_core/order/fair_shares.h"
#include "scheduler_core/order/order.h"
#include "scheduler_core/order/policy.h"

namespace fairfill {

// A framework that wants room for one task of its job's request.
struct Claim {
  FrameworkSlot receiver;
  Request gain;
  std::int64_t tasks_after;  // The receiver's.
  bool mends_gang = false;   // Its gang ran below its minimum before this request.
};

// What frameworks are entitled to within a tier, where the criterion alone does not say.
struct Entitlements {
  // By slot, or empty. The ratio to its optimum takes the place of the criterion.
  std::vector<double> optimal_tasks = {};

  // By slot, or empty. A framework may claim up to so many from those who have more than theirs.
  // Failing that, in a pass that is not `surplus_only`, it may claim three quarters from anyone.
  // Each bound gives way by one task, since filling and the rule on scores round differently.
  std::vector<std::int64_t> tasks = {};
  bool surplus_only = true;
};

struct YieldRules {
  bool whole_gangs = false;      // This pass may evict them.
  bool gangs_for_share = false;  // Also for a fair share alone.
  bool reservations = true;      // A starved job would get one.
  // By slot: how many of its tasks are only promised, and so cannot make up a gang's minimum yet.
  std::span<const std::int64_t> promised = {};
};

class YieldOrder {
 public:
  YieldOrder(const Order& order, const Criterion& criterion, Basis& capacity,
             const Entitlements& entitlements, const YieldRules& rules);

  const Order& order() const { return order_; }
  const YieldRules& rules() const { return rules_; }

  // Must hear of each framework whose tasks have changed. `may_lose`: any of them may be revoked.
  void Refresh(FrameworkSlot slot, bool may_lose);

  // An estimate, for ordering and filtering.
  double Level(FrameworkSlot slot, std::int64_t tasks) const {
    return owners_[slot].level_per_task * static_cast<double>(tasks);
  }
  // Zero if it has no task to spare.
  double Level(FrameworkSlot slot) const { return owners_[slot].level; }
  // No owner below this gives way to the claim.
  double LeastLevel(const Claim& claim) const;

  // Visits those who may give way to the claim, the first to yield first, until `visit` says false.
  void ForEachOwner(const Claim& claim, absl::FunctionRef<bool(FrameworkSlot)> visit) const;

  // Whether the owner may lose one more task on the server, after the evictions in `earlier`.
  bool MayTakeTask(const Claim& claim, FrameworkSlot owner, const TaskChanges& earlier,
                   ServerSlot server) const;
  // The same for all that is left of its gang.
  bool MayTakeGang(const Claim& claim, FrameworkSlot owner, const TaskChanges& earlier,
                   ServerSlot server) const;

  // Below zero if `a` gives way first, and zero if only their tasks' ages can tell.
  // Each comes with its own part of `earlier`.
  int CompareOwners(TaskCount a, TaskCount b, const TaskChanges& earlier) const;

 private:
  using OwnerKey = std::tuple<Tier, double, TaskId, FrameworkSlot>;  // With its newest task.
  struct Owner {
    double level = 0;
    double level_per_task = 0;
    Ratio cost;
    std::optional<OwnerKey> key;
  };
  using Visit = absl::FunctionRef<bool(FrameworkSlot)>;

  const Cluster& cluster() const { return order_.cluster(); }
  Ratio LevelCost(FrameworkSlot slot) const;
  std::int64_t EntitledFloor(FrameworkSlot slot) const;
  bool MayClaimByScore(const Claim& claim) const;
  bool ScoresAbove(FrameworkSlot owner, std::int64_t tasks, const Claim& claim,
                   ServerSlot server) const;
  bool WouldBeUndone(const Claim& claim, FrameworkSlot owner) const;
  bool CanNeverBeWhole(FrameworkSlot slot) const;
  void RefreshShares(QueueSlot queue);
  bool VisitBranch(Branch branch, Visit visit) const;
  bool VisitChildren(QueueSlot parent, std::optional<Branch> except, double least_share,
                     Visit visit) const;

  const Order& order_;
  const Criterion& criterion_;
  Basis& capacity_;
  const Entitlements& entitlements_;
  YieldRules rules_;
  std::optional<FairShares> shares_;
  std::vector<Owner> owners_;
  std::vector<std::set<OwnerKey, std::greater<>>> by_queue_;
  Demand everything_;
  std::vector<std::array<double, 2>> queue_shares_;  // Over all resources, by queue and `own`.
};

}  // namespace fairfill
