#pragma once

// Displacement as one pass of preemption needs it: who has tasks to lose, kept in the order in
// which they yield, and what the policy takes for a share within a queue.
//
// There, an owner's score before the loss must be strictly above the receiver's after the gain. A
// *level* is a score that is the same on all servers. A per-server criterion can call one framework
// richer here and poorer there, so under it an owner is richer only if its level is above too.

#include <optional>
#include <set>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "scheduler_core/order/displacement.h"
#include "scheduler_core/order/fair_shares.h"
#include "scheduler_core/order/policy.h"

namespace fairfill {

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
  // The last pass also takes whole gangs for a share: broken ones, those with evict_whole, and with
  // `evict_gangs` any.
  bool is_last_resort = false;
  bool evict_gangs = false;
  // By slot: how many of its tasks are only promised, and so cannot make up a gang's minimum yet.
  std::span<const std::int64_t> promised = {};
  // By slot: when its oldest task had started before the trial. A task that the trial has revoked
  // and granted again will simply stay, and so is as old as that.
  std::span<const UnixMillis> running_since = {};
};

class YieldOrder {
 public:
  YieldOrder(const Displacement& rule, const Criterion& criterion, Basis& capacity,
             const Entitlements& entitlements, const YieldRules& rules);

  const Displacement& rule() const { return rule_; }

  // Must hear of each framework whose tasks have changed. `may_lose`: any of them may be revoked.
  void Refresh(FrameworkSlot slot, bool may_lose);

  Ratio ExactLevel(FrameworkSlot slot, std::int64_t tasks) const {
    return Score(tasks, owners_[slot].cost, cluster().framework(slot).weight);
  }
  // An estimate, for ordering and filtering.
  double Level(FrameworkSlot slot, std::int64_t tasks) const {
    return owners_[slot].level_per_task * static_cast<double>(tasks);
  }
  // Zero if it has no task to lose, and next to that if it can lose none for a score.
  double Level(FrameworkSlot slot) const { return owners_[slot].level; }
  bool MayClaimByScore(const Claim& claim) const;

  // No owner of the claim's own tier that is below this gives way.
  double LeastLevelInTier(const Claim& claim) const;

  // Visits those who may give way to the claim, the first to yield first, until `visit` says false.
  void ForEachOwner(const Claim& claim, absl::FunctionRef<bool(FrameworkSlot)> visit) const;

  // On what ground the owner may lose one more task on the server, after the evictions in
  // `earlier`.
  struct Contest {
    const TaskChanges& earlier;
    ServerSlot server = kNoSlot;
    std::optional<ResourceSet> lacking = std::nullopt;
  };
  EvictionGround GroundForTask(const Claim& claim, FrameworkSlot owner,
                               const Contest& contest) const;
  // The same for all that is left of its gang.
  EvictionGround GroundForGang(const Claim& claim, FrameworkSlot owner,
                               const Contest& contest) const;

  // The member of its job that gives way last, and so speaks for the whole.
  FrameworkSlot LastToYield(FrameworkSlot member) const;

  // Below zero if `a` gives way first, and zero if only their tasks' ages can tell.
  // Each comes with its own part of `earlier`.
  int CompareOwners(TaskCount a, TaskCount b, const TaskChanges& earlier) const;

 private:
  friend class YieldFilter;

  // In both keys the greater yields first, and those that begin with false go last.
  // Not evict_last, tier, level, newest task.
  using OwnerKey = std::tuple<bool, Tier, double, TaskId, FrameworkSlot>;
  // Not within its guarantee, negated priority, share of all resources, name, `own`.
  using BranchKey = std::tuple<bool, std::int64_t, double, std::string_view, bool, QueueSlot>;
  struct Owner {
    double level = 0;
    double level_per_task = 0;
    Ratio cost;
    std::optional<OwnerKey> key;
  };
  struct Yielders {
    std::set<OwnerKey, std::greater<>> owners;
    std::vector<FrameworkSlot> examples;  // An owner for each set of resources that is used.
    std::set<BranchKey, std::greater<>> children;  // Those that own tasks.
    std::array<std::optional<BranchKey>, 2> keys;  // Its own in its parent, by `own`.
  };
  using Visit = absl::FunctionRef<bool(FrameworkSlot)>;

  const Cluster& cluster() const { return order_.cluster(); }
  Ratio LevelCost(FrameworkSlot slot) const;
  std::int64_t EntitledFloor(FrameworkSlot slot) const;
  bool GoesWholeForAShare(FrameworkSlot slot) const;
  bool ScoresAbove(FrameworkSlot owner, std::int64_t tasks, const Claim& claim,
                   ServerSlot server) const;
  bool IsRicher(const Claim& claim, FrameworkSlot owner, const Loss& loss, ServerSlot server) const;
  bool KeepsLastTask(const Claim& claim, FrameworkSlot owner) const;
  EvictionGround Precedence(const Claim& claim, const Loss& loss) const;
  // The sets of resources, of those that its owners use, whose tasks another queue might yield.
  using ResourceSets = absl::InlinedVector<ResourceSet, 2>;
  ResourceSets ResourcesThatMightYield(const Claim& claim, QueueSlot queue,
                                       std::optional<ResourceSet> lacking) const;
  bool VisitNeighbours(const Claim& claim, double least_level, Visit visit) const;
  void RefreshBranches(QueueSlot queue) const;
  std::optional<BranchKey> LeastKeyToYield(Branch mine, const Claim& claim) const;
  bool VisitBranch(Branch branch, const Claim& claim, Visit visit) const;

  const Displacement& rule_;
  const Order& order_;
  const Criterion& criterion_;
  Basis& capacity_;
  const Entitlements& entitlements_;
  YieldRules rules_;
  std::optional<FairShares> shares_;
  std::vector<Owner> owners_;
  std::size_t listed_owners_ = 0;
  bool has_broken_gang_ = false;  // It may yield wherever it stands, so no bound holds.
  Demand everything_;
  mutable std::vector<Yielders> by_queue_;
  mutable SlotSet stale_queues_;  // Their branches' keys are renewed when they are next needed.
};

}  // namespace fairfill
