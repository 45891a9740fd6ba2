#include "scheduler_core/order/displacement.h"

namespace fairfill {
namespace {

template <typename Counts>
TaskChanges Joined(TaskChanges changes, const Counts& more) {
  changes.insert(changes.end(), more.begin(), more.end());
  return changes;
}

template <typename Counts>
ResourceSet ResourcesOf(const Cluster& cluster, const Counts& counts) {
  ResourceSet resources = 0;
  for (const TaskCount& part : counts) resources |= cluster.ShapeOf(part.framework).resources;
  return resources;
}

}  // namespace

Claim ClaimOf(const Cluster& cluster, FrameworkSlot slot) {
  const Request request = NextRequest(cluster, slot);
  return {slot, request, ResourcesOf(cluster, request),
          cluster.framework(slot).owned() + NextTasks(cluster.framework(slot))};
}

const Guarantees& Displacement::guarantees() const {
  if (!guarantees_) guarantees_.emplace(cluster_, never_);
  return *guarantees_;
}

// Tries each guarantee of these resources, in the queues from the framework's own up to `side`.
template <typename Test>
bool Displacement::AnyGuarantee(Branch side, FrameworkSlot slot, ResourceSet resources,
                                const Test& test) const {
  if (side.own) return false;
  for (QueueSlot queue = cluster_.framework(slot).queue;; queue = cluster_.queue(queue).parent) {
    for (const Need& need : cluster_.queue(queue).guarantee) {
      if ((OnlyResource(need.resource) & resources) != 0 &&
          test(queue, need.resource, guarantees().Of(queue, need.resource)))
        return true;
    }
    if (queue == side.queue) return false;
  }
}

bool Displacement::IsWithinGuarantee(Branch branch) const {
  const Demand& guarantee = cluster_.queue(branch.queue).guarantee;
  return !branch.own && !guarantee.empty() && std::ranges::all_of(guarantee, [&](const Need& need) {
    return order_.UsageOf(branch).owned(need.resource) <=
           guarantees().Of(branch.queue, need.resource);
  });
}

bool Displacement::IsCovered(Branch mine, const Claim& claim, const TaskChanges& earlier) const {
  return AnyGuarantee(mine, claim.receiver, claim.resources,
                      [&](QueueSlot queue, ResourceSlot resource, MilliTotal guarantee) {
                        return order_.OwnedAfter({queue}, resource, Joined(earlier, claim.gain)) <=
                               guarantee;
                      });
}

bool Displacement::BreaksGuarantee(const Claim& claim, const Loss& loss) const {
  const FrameworkSlot owner = loss.tasks[0].framework;
  const Branch theirs =
      order_.Fork(cluster_.framework(claim.receiver).queue, cluster_.framework(owner).queue).second;
  return AnyGuarantee(theirs, owner, ResourcesOf(cluster_, loss.tasks),
                      [&](QueueSlot queue, ResourceSlot resource, MilliTotal guarantee) {
                        return order_.OwnedAfter({queue}, resource,
                                                 Joined(loss.earlier, loss.tasks)) < guarantee;
                      });
}

bool Displacement::WastesGuarantee(const Claim& claim, const Loss& loss) const {
  const ResourceSet unused = ResourcesOf(cluster_, loss.tasks) & ~claim.resources;
  const QueueSlot mine = cluster_.framework(claim.receiver).queue;
  return unused != 0 &&
         AnyGuarantee({kRootQueue}, loss.tasks[0].framework, unused,
                      [&](QueueSlot queue, ResourceSlot resource, MilliTotal guarantee) {
                        return IsWithin(cluster_, mine, queue) &&
                               order_.OwnedAfter({queue}, resource,
                                                 Joined(loss.earlier, loss.tasks)) < guarantee;
                      });
}

// What the queue's jobs that use the guaranteed resource own of another one.
MilliTotal Displacement::OwnedBeside(QueueSlot queue, ResourceSlot guaranteed,
                                     ResourceSlot resource, const TaskChanges& changes) const {
  const auto amount_in = [&](FrameworkSlot slot, std::int64_t tasks) {
    const auto uses_it = [&](FrameworkSlot member) {
      return AmountOf(cluster_.DemandOf(member), guaranteed) > 0;
    };
    return tasks != 0 && std::ranges::any_of(MembersOf(cluster_, slot), uses_it)
               ? MilliTotal{AmountOf(cluster_.DemandOf(slot), resource)} * tasks
               : 0;
  };
  // The sum takes a scan, and is asked again for each victim of a claim.
  auto& [usage, owned] = owned_beside_[{queue, guaranteed, resource}];
  const std::pair now(cluster_.next_task_id(), cluster_.queue(queue).usage.running);
  if (usage != now) {
    usage = now;
    MilliTotal sum = 0;
    for (const FrameworkSlot slot : cluster_.queue(queue).frameworks)
      sum += amount_in(slot, cluster_.framework(slot).owned());
    for (const QueueSlot child : cluster_.queue(queue).children)
      sum += OwnedBeside(child, guaranteed, resource, {});
    owned = sum;
  }
  MilliTotal after = owned;
  for (const auto& [slot, tasks] : changes)
    after += IsWithin(cluster_, cluster_.framework(slot).queue, queue) ? amount_in(slot, tasks) : 0;
  return after;
}

// A guarantee of 2 of 8 GPUs wins back a quarter of the CPUs, and no more, for the jobs that use
// GPUs. CPUs that the queue has borrowed for other jobs do not count against that.
bool Displacement::StaysInProportion(Branch mine, const Claim& claim, const TaskChanges& changes,
                                     ResourceSlot resource) const {
  const Totals& capacity = cluster_.total_capacity();
  return AnyGuarantee(
      mine, claim.receiver, claim.resources,
      [&](QueueSlot queue, ResourceSlot guaranteed, MilliTotal guarantee) {
        if (order_.OwnedAfter({queue}, guaranteed, changes) > guarantee) return false;
        const auto is_in_proportion = [&](MilliTotal owned) {
          return Compare(Ratio{static_cast<Wide>(owned), static_cast<Wide>(capacity[resource])},
                         Ratio{static_cast<Wide>(guarantee),
                               static_cast<Wide>(capacity[guaranteed])}) <= 0;
        };
        return is_in_proportion(order_.OwnedAfter({queue}, resource, changes)) ||
               is_in_proportion(OwnedBeside(queue, guaranteed, resource, changes));
      });
}

// The first step of the rule, for a claim that is covered.
bool Displacement::MayReclaim(Branch mine, Branch theirs, const Claim& claim,
                              const Loss& loss) const {
  const TaskChanges changes = Joined(loss.earlier, claim.gain);
  ResourceSet within = 0;
  AnyGuarantee(mine, claim.receiver, claim.resources,
               [&](QueueSlot queue, ResourceSlot resource, MilliTotal guarantee) {
                 if (order_.OwnedAfter({queue}, resource, changes) <= guarantee)
                   within |= OnlyResource(resource);
                 return false;
               });
  const ResourceSet lacking = loss.lacking.value_or(within);
  const Demand& wanted = cluster_.DemandOf(claim.receiver);
  const auto lacks = [&](const Need& need) { return (lacking & OnlyResource(need.resource)) != 0; };
  const ResourceSet used = ResourcesOf(cluster_, loss.tasks);

  // Covered work yields only what its queue has borrowed, to a claim that is guaranteed all it
  // lacks. So work under a guarantee of CPUs gives back GPUs to a queue that is guaranteed those.
  const auto is_kept_by = [&](QueueSlot queue, ResourceSlot resource, MilliTotal guarantee) {
    const auto has_borrowed = [&](const Need& need) {
      return lacks(need) && order_.OwnedAfter({queue}, need.resource, loss.earlier) >
                                guarantees().Of(queue, need.resource);
    };
    return order_.OwnedAfter({queue}, resource, loss.earlier) <= guarantee &&
           (!reach_.takes_covered_work || (lacking & ~within) != 0 ||
            std::ranges::none_of(wanted, has_borrowed));
  };
  return !AnyGuarantee(theirs, loss.tasks[0].framework, used, is_kept_by) &&
         std::ranges::all_of(wanted, [&](const Need& need) {
           return !lacks(need) || (within & OnlyResource(need.resource)) != 0 ||
                  StaysInProportion(mine, claim, changes, need.resource);
         });
}

EvictionGround Displacement::Precedence(const Claim& claim, const Loss& loss) const {
  const FrameworkEntry& taker = cluster_.framework(claim.receiver);
  const FrameworkEntry& owner = cluster_.framework(loss.tasks[0].framework);
  const auto by_priority = [](std::int32_t mine, std::int32_t theirs, EvictionGround ground) {
    return mine == theirs ? EvictionGround::kShare
                          : (mine > theirs ? ground : EvictionGround::kNone);
  };
  if (taker.queue == owner.queue)
    return by_priority(taker.priority, owner.priority, EvictionGround::kJobPriority);
  const auto [mine, theirs] = order_.Fork(taker.queue, owner.queue);
  if (IsCovered(mine, claim, loss.earlier) && MayReclaim(mine, theirs, claim, loss))
    return EvictionGround::kGuarantee;
  if (BreaksGuarantee(claim, loss)) return EvictionGround::kNone;
  return by_priority(order_.PriorityOf(mine), order_.PriorityOf(theirs),
                     EvictionGround::kQueuePriority);
}

bool Displacement::IsAhead(const Claim& claim, FrameworkSlot owner,
                           const TaskChanges& earlier) const {
  const std::pair<Branch, Branch> fork =
      order_.Fork(cluster_.framework(claim.receiver).queue, cluster_.framework(owner).queue);
  const Demand& wanted = cluster_.DemandOf(claim.receiver);
  const Demand& used = cluster_.DemandOf(owner);
  // The claimant must be behind in all that either task needs, or the owner could claim the room
  // back. And it must be behind in what both need: a queue that has every GPU is not thereby rich
  // in CPUs.
  Demand either = wanted;
  Demand both;
  for (const Need& need : used)
    (AmountOf(wanted, need.resource) > 0 ? both : either).push_back(need);
  const TaskChanges changes = Joined(earlier, claim.gain);
  const auto is_above = [&](const Demand& of_owner, const Demand& of_claimant) {
    const Standing richer = order_.ShareOf(fork.second, of_owner, earlier);
    const Standing poorer = order_.ShareOf(fork.first, of_claimant, changes);
    // Past use changes by itself, so it may hold back an eviction but is never its only cause.
    return Compare(richer.exact, poorer.exact) > 0 &&
           (!reach_.heeds_past_use || Compare(richer, poorer) > 0);
  };
  return is_above(used, either) && (both.size() == used.size() || is_above(both, both));
}

bool Displacement::MightYield(const Claim& claim, FrameworkSlot owner,
                              std::optional<ResourceSet> lacking) const {
  const TaskChanges none;
  const EvictionGround ground = Precedence(claim, {{{owner, 0}}, none, lacking});
  if (ground == EvictionGround::kNone || ground == EvictionGround::kGuarantee)
    return ground != EvictionGround::kNone;
  const Branch theirs =
      order_.Fork(cluster_.framework(claim.receiver).queue, cluster_.framework(owner).queue).second;
  const auto covers = [&](QueueSlot queue, ResourceSlot resource, MilliTotal guarantee) {
    return order_.UsageOf({queue}).owned(resource) <= guarantee;
  };
  return !AnyGuarantee(theirs, owner, cluster_.ShapeOf(owner).resources, covers) &&
         (ground == EvictionGround::kQueuePriority || IsAhead(claim, owner, none));
}

bool Displacement::HasGreaterShare(const Claim& claim, const Loss& loss) const {
  const FrameworkSlot owner = loss.tasks[0].framework;
  if (!IsAhead(claim, owner, loss.earlier)) return false;
  const auto [mine, theirs] =
      order_.Fork(cluster_.framework(claim.receiver).queue, cluster_.framework(owner).queue);
  const Demand& wanted = cluster_.DemandOf(claim.receiver);
  const Demand& used = cluster_.DemandOf(owner);
  // With the room free, the claimant must be the one to go next, or the next fill would undo this.
  // An owner that loses a whole gang may be left with nothing and would always go next, so there
  // the greater weight is enough.
  const bool is_whole_gang = loss.tasks.size() > 1 || loss.tasks[0].tasks < -1;
  return (is_whole_gang && order_.Outweighs(claim.receiver, owner)) ||
         Compare(order_.ShareOf(mine, wanted, loss.earlier).exact,
                 order_.ShareOf(theirs, used, Joined(loss.earlier, loss.tasks)).exact) <= 0;
}

// The holder is judged as if it ran in its room. But it has waited, so for a share a taker must
// stay below what the holder has without that room. One of greater weight may go up to what the
// holder would have with it, for one turn only, or an endless stream would starve the holder.
bool Displacement::MayPassReservation(FrameworkSlot taker, FrameworkSlot holder) const {
  const FrameworkEntry& first = cluster_.framework(taker);
  const FrameworkEntry& second = cluster_.framework(holder);
  const Claim claim = ClaimOf(cluster_, taker);
  const TaskChanges reserved = Joined({}, NextRequest(cluster_, holder));
  Loss loss = {reserved, reserved,
               cluster_.ShapeOf(taker).resources & ResourcesOf(cluster_, reserved)};
  for (TaskCount& part : loss.tasks) {
    part.tasks = -part.tasks;
    if (part.framework == holder) std::swap(part, loss.tasks[0]);
  }
  const EvictionGround ground = Precedence(claim, loss);
  if (ground != EvictionGround::kShare) return ground != EvictionGround::kNone;

  const bool share_a_queue = first.queue == second.queue;
  if (share_a_queue && order_.TierOf(taker) != order_.TierOf(holder))
    return order_.TierOf(taker) < order_.TierOf(holder);
  if (order_.IsOverdue(holder)) return false;
  const RunHistory& history =
      share_a_queue ? first.past.history : cluster_.queue(first.queue).past.history;
  const bool may_catch_up =
      order_.Outweighs(taker, holder) && history.last_end < second.past.wait_since;
  if (share_a_queue) {
    return Compare(
               order_.LevelOf(taker, claim.tasks_after),
               order_.LevelOf(holder, second.owned() + (may_catch_up ? NextTasks(second) : 0))) < 0;
  }
  const auto [mine, theirs] = order_.Fork(first.queue, second.queue);
  return Compare(order_.ShareOf(mine, cluster_.DemandOf(taker), Joined({}, claim.gain)),
                 order_.ShareOf(theirs, cluster_.DemandOf(holder),
                                may_catch_up ? reserved : TaskChanges())) < 0;
}

// An owner without tasks is first in line. The receiver is ahead of it only if it has no task
// either or has more weight, and if the task did not start while the receiver was awaiting its
// turn.
bool Displacement::OwnerWouldGoFirst(FrameworkSlot receiver, const TaskEntry& last_task) const {
  const FrameworkEntry& taker = cluster_.framework(receiver);
  if (taker.past.history.last_end && taker.past.wait_since <= last_task.start) return true;
  return taker.queue == cluster_.framework(last_task.framework).queue && taker.owned() > 0 &&
         !order_.Outweighs(receiver, last_task.framework);
}

}  // namespace fairfill
