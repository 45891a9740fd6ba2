// Order: who yields to whom, whether the room is in use or only reserved.

#include "scheduler_core/model/limits.h"
#include "scheduler_core/order/order.h"

namespace fairfill {
namespace {

// Slurm's and Maui's sites commonly let age overtake fair share after about a day.
constexpr absl::Duration kOverdueAfter = absl::Hours(24);

TaskChanges Joined(TaskChanges changes, const TaskChanges& more) {
  changes.insert(changes.end(), more.begin(), more.end());
  return changes;
}

// With past use and without. The past keeps moving, and alone it would evict back and forth.
bool IsAbove(const Standing& a, const Standing& b) {
  return Compare(a, b) > 0 && Compare(a.exact, b.exact) > 0;
}

}  // namespace

bool Order::IsWithinGuarantee(QueueSlot queue, FrameworkSlot receiver, const Request& gain) const {
  const std::optional<Ratio> part =
      PartOfGuarantee(queue, cluster_.DemandOf(receiver), {gain.begin(), gain.end()});
  return part && part->numerator <= part->denominator;
}

bool Order::ClaimsGuarantee(Branch branch, FrameworkSlot receiver, const Request& gain) const {
  if (branch.own) return false;
  for (QueueSlot queue = cluster_.framework(receiver).queue;;
       queue = cluster_.queue(queue).parent) {
    if (IsWithinGuarantee(queue, receiver, gain)) return true;
    if (queue == branch.queue) return false;
  }
}

bool Order::KeepsGuarantees(const TaskChanges& loss, const TaskChanges& earlier) const {
  QueueSlot queue = cluster_.framework(loss[0].framework).queue;
  while (queue != kRootQueue && !BreaksGuarantee(queue, Joined(earlier, loss)))
    queue = cluster_.queue(queue).parent;
  return queue == kRootQueue;
}

bool Order::BreaksGuarantee(QueueSlot queue, const TaskChanges& changes) const {
  const Demand& guarantee = cluster_.queue(queue).guarantee;
  return std::any_of(guarantee.begin(), guarantee.end(), [&](const Need& need) {
    return OwnedAfter({queue}, need.resource, changes) <
           std::min<MilliTotal>(need.amount, OwnedAfter({queue}, need.resource, {}));
  });
}

// To another's guarantee, a queue yields for as long as it keeps its own of some resource that the
// task holds. If not all guarantees can be met, it yields down to the same proportion.
bool Order::MayYieldToGuarantee(QueueSlot queue, FrameworkSlot owner, const TaskChanges& changes,
                                const Standing& claim) const {
  const Demand& demand = cluster_.DemandOf(owner);
  const std::optional<Ratio> kept = PartOfGuarantee(queue, demand, changes);
  if (!kept || kept->numerator >= kept->denominator) return true;
  if (claim.above_guarantee || Compare(*kept, claim.exact) < 0) return false;
  if (overcommitted_.empty()) overcommitted_ = OvercommittedResources();
  return std::any_of(demand.begin(), demand.end(),
                     [&](const Need& need) { return overcommitted_[need.resource]; });
}

Ground Order::GroundBetweenQueues(FrameworkSlot receiver, const TaskChanges& gain,
                                  const TaskChanges& loss, const TaskChanges& earlier) const {
  const FrameworkSlot owner = loss[0].framework;
  const auto [mine, theirs] =
      Fork(cluster_.framework(receiver).queue, cluster_.framework(owner).queue);
  const TaskChanges lost = Joined(earlier, loss);
  const bool is_guaranteed = ClaimsGuarantee(mine, receiver, {gain.begin(), gain.end()});
  const Standing claim = is_guaranteed ? StandingIn(mine, receiver, gain) : Standing();
  for (QueueSlot queue = cluster_.framework(owner).queue; !theirs.own;
       queue = cluster_.queue(queue).parent) {
    if (BreaksGuarantee(queue, lost) &&
        !(is_guaranteed && MayYieldToGuarantee(queue, owner, lost, claim)))
      return Ground::kNone;
    if (queue == theirs.queue) break;
  }
  if (is_guaranteed) return Ground::kGuarantee;

  const Demand& wanted = cluster_.DemandOf(receiver);
  const Demand& held = cluster_.DemandOf(owner);
  if (!IsAbove(ShareOf(theirs, held, earlier), ShareOf(mine, wanted, gain))) return Ground::kNone;
  // The two may be ranked over different resources, and must agree on those in dispute.
  Demand disputed;
  std::copy_if(held.begin(), held.end(), std::back_inserter(disputed),
               [&](const Need& need) { return AmountOf(wanted, need.resource) > 0; });
  if (disputed.size() < held.size() &&
      !IsAbove(ShareOf(theirs, disputed, earlier), ShareOf(mine, disputed, gain)))
    return Ground::kNone;
  // With the room free, the receiver must not be the one to wait. Of a whole gang, that would hold
  // only for a receiver without tasks, so there the greater weight will do.
  const bool is_whole_gang = loss.size() > 1 || loss[0].tasks < -1;
  if (is_whole_gang && Outweighs(receiver, owner)) return Ground::kQueueShare;
  return Compare(ShareOf(mine, wanted).exact, ShareOf(theirs, held, lost).exact) <= 0
             ? Ground::kQueueShare
             : Ground::kNone;
}

Ground Order::GroundToPreempt(FrameworkSlot receiver, const Request& gain, const TaskChanges& loss,
                              const TaskChanges& earlier) const {
  if (cluster_.is_flat()) return Ground::kScore;
  const FrameworkEntry& taker = cluster_.framework(receiver);
  const FrameworkEntry& owner = cluster_.framework(loss[0].framework);
  Ground ground = Ground::kPriority;
  if (taker.queue != owner.queue) {
    ground = GroundBetweenQueues(receiver, {gain.begin(), gain.end()}, loss, earlier);
  } else if (taker.priority <= owner.priority) {
    // Under fifo, an earlier job waits for a later one that has started.
    ground = TierOf(receiver) == TierOf(loss[0].framework) ? Ground::kScore : Ground::kNone;
  }
  if (ground == Ground::kNone) return ground;

  // A queue that holds both gets back all that the receiver will take.
  TaskChanges net = Joined(earlier, loss);
  for (const TaskCount& part : gain) {
    const FrameworkEntry& member = cluster_.framework(part.framework);
    net.push_back({part.framework, std::max(part.tasks, std::min(member.max_tasks - member.owned(),
                                                                 limits::kTasks))});
  }
  for (QueueSlot queue = owner.queue; queue != kRootQueue; queue = cluster_.queue(queue).parent) {
    if (IsWithin(cluster_, taker.queue, queue) && BreaksGuarantee(queue, net)) return Ground::kNone;
  }
  return ground;
}

int Order::CompareForEviction(FrameworkSlot a, FrameworkSlot b, const TaskChanges& changes) const {
  const QueueSlot first = cluster_.framework(a).queue;
  const QueueSlot second = cluster_.framework(b).queue;
  if (first == second) return TierOf(a) == TierOf(b) ? 0 : (TierOf(a) > TierOf(b) ? -1 : 1);
  const auto [mine, theirs] = Fork(first, second);
  const int order = Compare(StandingIn(theirs, b, changes), StandingIn(mine, a, changes));
  return order != 0 ? order : cluster_.queue(second).name().compare(cluster_.queue(first).name());
}

bool Order::IsOverdue(FrameworkSlot slot) const {
  return absl::Milliseconds(now_ - cluster_.framework(slot).past.wait_since) >= kOverdueAfter;
}

// A finite backlog is a list of jobs, whose next one has waited since before the last one started.
// It gets credit for only so much of that, or a long list would shut out all who come later.
std::optional<UnixMillis> Order::OverdueTurnOf(FrameworkSlot slot) const {
  const FrameworkEntry& framework = cluster_.framework(slot);
  const UnixMillis most_credit =
      framework.spec->max_tasks ? absl::ToInt64Milliseconds(2 * kOverdueAfter) : 0;
  const UnixMillis since =
      std::max(framework.past.backlog_since, framework.past.wait_since - most_credit);
  if (absl::Milliseconds(now_ - since) < kOverdueAfter) return std::nullopt;
  return since;
}

// One who stays behind the holder even with its next grant may always pass. One with more weight
// may pass up to its fair share, but for one turn only, or an endless stream would starve the
// holder.
bool Order::MayPassReservation(FrameworkSlot taker, FrameworkSlot holder) const {
  const FrameworkEntry& first = cluster_.framework(taker);
  const FrameworkEntry& second = cluster_.framework(holder);
  const Request request = NextRequest(cluster_, taker);
  const Request reserved = NextRequest(cluster_, holder);
  const auto has_had_its_turn = [&](const RunHistory& history) {
    return history.last_end >= second.past.wait_since;
  };
  if (first.queue == second.queue) {
    if (first.priority != second.priority) return first.priority > second.priority;
    if (TierOf(taker) != TierOf(holder)) return TierOf(taker) < TierOf(holder);
    if (IsOverdue(holder)) return false;
    const bool may_catch_up = Outweighs(taker, holder) && !has_had_its_turn(first.past.history);
    const auto next = [](const FrameworkEntry& entry) { return entry.owned() + NextTasks(entry); };
    return Compare(LevelOf(taker, next(first)),
                   LevelOf(holder, may_catch_up ? next(second) : second.owned())) < 0;
  }
  const auto [mine, theirs] = Fork(first.queue, second.queue);
  if (!StandingIn(theirs, holder).above_guarantee) return false;
  if (ClaimsGuarantee(mine, taker, request)) return true;
  if (IsOverdue(holder)) return false;
  const bool may_catch_up =
      Outweighs(taker, holder) && !has_had_its_turn(cluster_.queue(first.queue).past.history);
  return Compare(ShareOf(mine, cluster_.DemandOf(taker), {request.begin(), request.end()}),
                 ShareOf(theirs, cluster_.DemandOf(holder),
                         may_catch_up ? TaskChanges(reserved.begin(), reserved.end())
                                      : TaskChanges())) < 0;
}

// The owner would be starved, and get a reservation. That lets the receiver keep the room only if
// it goes first with the room free, and has not been waiting for its turn since the task started.
bool Order::ReservationWouldUndo(FrameworkSlot receiver, TaskId last_task) const {
  const FrameworkEntry& taker = cluster_.framework(receiver);
  const TaskEntry& task = cluster_.tasks().at(last_task);
  if (taker.past.history.last_end && taker.past.wait_since <= task.start) return true;
  return taker.queue == cluster_.framework(task.framework).queue && taker.owned() > 0 &&
         !Outweighs(receiver, task.framework);
}

}  // namespace fairfill
