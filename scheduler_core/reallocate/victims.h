#pragma once

#include <optional>
#include <vector>

#include "scheduler_core/guided/steering/fair_shares.h"
#include "scheduler_core/order/policy.h"
#include "scheduler_core/reallocate/census.h"
#include "scheduler_core/reallocate/trial.h"

namespace fairfill {

// A framework that wants room, and how many tasks it would hold after the gain.
struct Claim {
  FrameworkSlot receiver;
  std::int64_t tasks_after;
};

// What frameworks are due, where the criterion alone does not say.
struct Entitlements {
  const Course* course = nullptr;  // The ratio to its optimum takes the place of the criterion.

  // By slot, or empty. A framework may claim up to its due from those who have more than theirs.
  // Failing that, in a pass that is not `surplus_only`, it may claim three quarters from anyone.
  // Each bound gives way by one task, since filling and the rule on scores round differently.
  std::vector<std::int64_t> dues = {};
  bool surplus_only = true;
};

// Decides whose tasks on one server may give way to a claim. An owner's score before the loss must
// be strictly above the receiver's after the gain.
//
// A per-server criterion can rank two frameworks one way here and the other way there, which would
// let evictions go round in circles. So under it the weighted dominant share must be above too.
// Every eviction then trades tasks of a higher *level* (the score that is the same on all servers)
// for one of a lower, and that cannot go on for ever.
class Victims {
 public:
  Victims(Trial& trial, const Criterion& criterion, Basis& capacity,
          const Entitlements& entitlements);

  bool MayClaim(const Claim& claim) const;

  // A quick test for a sweep over all servers. It goes by the levels at its first call, so a "no"
  // is certain only if nothing has changed since.
  bool WorthALook(ServerSlot server, const Claim& claim);

  // An estimate, for ordering and filtering.
  double Level(FrameworkSlot slot, std::int64_t tasks) const {
    return standings_[slot].level_per_task * static_cast<double>(tasks);
  }
  double Level(FrameworkSlot slot) const { return standings_[slot].level; }

  // No owner below this gives way to the claim.
  double LeastLevel(const Claim& claim) const {
    return Level(claim.receiver, claim.tasks_after) * (1 - kRoundingMargin);
  }

  // False if a search is sure to find no victims.
  bool MayEvictFor(const Claim& claim) const {
    return !shares_ || shares_->MayEvictFor(claim.receiver, claim.tasks_after);
  }

  // Must hear of each framework whose tasks have changed.
  void Refresh(FrameworkSlot slot);

  // Tasks whose end makes room for one of the receiver's, none of them needless: the highest
  // owners' first, and of those the newest. Nothing if there are not enough.
  std::optional<std::vector<TaskId>> On(ServerSlot server, const Claim& claim) const;

 private:
  struct Standing {
    double level = 0;  // Zero if it has no task to spare.
    double level_per_task = 0;
    ShapeSlot shape = kNoSlot;
  };
  struct Owner {
    FrameworkSlot slot;
    std::int64_t tasks;                               // Held, less those chosen.
    absl::btree_set<OwnedTask>::const_iterator next;  // Its newest task there that may go.
  };

  const Cluster& cluster() const { return trial_.cluster(); }
  Ratio LevelCost(FrameworkSlot slot) const;
  std::int64_t Floor(FrameworkSlot slot) const;
  bool Outranks(FrameworkSlot owner, std::int64_t tasks, const Claim& claim,
                ServerSlot server) const;
  bool MightSuffice(ServerSlot server, const Claim& claim, Amounts room) const;
  bool StepToOlder(ServerSlot server, Owner& owner) const;
  std::vector<Owner> OwnersOn(ServerSlot server, const Claim& claim) const;

  Trial& trial_;
  const Criterion& criterion_;
  Basis& capacity_;
  const Entitlements& entitlements_;
  std::optional<FairShares> shares_;
  std::vector<Standing> standings_;
  std::optional<Census> census_;
  std::vector<Ratio> level_costs_;
};

}  // namespace fairfill
