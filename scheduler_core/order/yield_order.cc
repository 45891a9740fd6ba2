#include "scheduler_core/order/yield_order.h"

#include <queue>

namespace fairfill {
namespace {

constexpr double kAboveAnyFiniteLevel = 1e200;

std::int64_t TasksLeft(const Cluster& cluster, FrameworkSlot slot, const TaskChanges& earlier) {
  std::int64_t tasks = cluster.framework(slot).task_count;
  for (const TaskCount& change : earlier) tasks += change.framework == slot ? change.tasks : 0;
  return tasks;
}

}  // namespace

YieldOrder::YieldOrder(const Order& order, const Criterion& criterion, Basis& capacity,
                       const Entitlements& entitlements, const YieldRules& rules)
    : order_(order),
      criterion_(criterion),
      capacity_(capacity),
      entitlements_(entitlements),
      rules_(rules),
      owners_(cluster().frameworks().slot_count()),
      by_queue_(cluster().queues().slot_count()),
      queue_shares_(by_queue_.size()) {
  if (!entitlements.optimal_tasks.empty()) shares_.emplace(cluster(), entitlements.optimal_tasks);
  for (const auto& [name, slot] : cluster().resources().in_order())
    everything_.push_back({slot, 1});
  for (const auto& [name, slot] : cluster().frameworks().in_order()) {
    Owner& owner = owners_[slot];
    owner.cost = LevelCost(slot);
    owner.level_per_task = std::min(
        ToDouble(Score(1, owner.cost, cluster().framework(slot).weight)), kAboveAnyFiniteLevel);
  }
}

Ratio YieldOrder::LevelCost(FrameworkSlot slot) const {
  if (shares_) return shares_->CostOf(slot);
  const ShapeSlot shape = cluster().framework(slot).shape;
  return criterion_.per_server ? LargestFraction(capacity_.DemandOf(shape), capacity_.totals())
                               : criterion_.cost(capacity_, shape, kNoSlot);
}

std::int64_t YieldOrder::EntitledFloor(FrameworkSlot slot) const {
  return entitlements_.surplus_only && !entitlements_.tasks.empty() ? entitlements_.tasks[slot] - 1
                                                                    : 0;
}

bool YieldOrder::CanNeverBeWhole(FrameworkSlot slot) const {
  const auto members = MembersOf(cluster(), slot);
  return IsBelowMinimum(cluster(), slot) &&
         std::any_of(members.begin(), members.end(), [&](FrameworkSlot member) {
           const FrameworkEntry& framework = cluster().framework(member);
           const Wide places = capacity_.WholeTasks(framework.shape, Basis::Where::kWhereItMayRun);
           const Wide allowed =
               static_cast<Wide>(cluster().LeftUnderCap(member, kNoSlot, Counting::kNone)) *
               cluster().active_servers();
           return framework.missing() > 0 &&
                  std::min(places, allowed) < static_cast<Wide>(framework.min_tasks);
         });
}

void YieldOrder::RefreshShares(QueueSlot queue) {
  for (Branch branch = {queue, true}; branch != Branch{kRootQueue};
       branch = {order_.ParentOf(branch)})
    queue_shares_[branch.queue][branch.own ? 1 : 0] =
        ToDouble(order_.ShareOf(branch, everything_).exact);
}

void YieldOrder::Refresh(FrameworkSlot slot, bool may_lose) {
  const FrameworkEntry& framework = cluster().framework(slot);
  Owner& owner = owners_[slot];
  if (owner.key) by_queue_[framework.queue].erase(*std::exchange(owner.key, std::nullopt));
  if (!cluster().is_flat()) RefreshShares(framework.queue);
  const bool goes_whole = rules_.whole_gangs && framework.in_gang();
  const std::int64_t floor = goes_whole ? 0
                                        : std::max(framework.gang_minimum(),
                                                   cluster().is_flat() ? EntitledFloor(slot) : 0);
  owner.level = 0;
  if (!may_lose || framework.task_count <= floor) return;
  owner.level = goes_whole && CanNeverBeWhole(slot) ? kAboveAnyFiniteLevel
                                                    : Level(slot, framework.task_count);
  owner.key = *by_queue_[framework.queue]
                   .emplace(order_.TierOf(slot), owner.level, *framework.tasks.rbegin(), slot)
                   .first;
}

double YieldOrder::LeastLevel(const Claim& claim) const {
  if (!cluster().is_flat() || (claim.mends_gang && rules_.whole_gangs))
    return std::numeric_limits<double>::min();
  return Level(claim.receiver, claim.tasks_after) * (1 - kRoundingMargin);
}

bool YieldOrder::MayClaimByScore(const Claim& claim) const {
  if (shares_) return shares_->MayEvictFor(claim.receiver, claim.tasks_after);
  if (entitlements_.tasks.empty()) return true;
  const std::int64_t entitled = entitlements_.tasks[claim.receiver];
  return claim.tasks_after <= (entitlements_.surplus_only ? entitled : entitled * 3 / 4) + 1;
}

bool YieldOrder::VisitBranch(Branch branch, Visit visit) const {
  if (!branch.own) return VisitChildren(branch.queue, std::nullopt, 0, visit);
  return std::all_of(by_queue_[branch.queue].begin(), by_queue_[branch.queue].end(),
                     [&](const OwnerKey& key) { return visit(std::get<3>(key)); });
}

bool YieldOrder::VisitChildren(QueueSlot parent, std::optional<Branch> except, double least_share,
                               Visit visit) const {
  std::vector<std::pair<double, Branch>> children;
  const auto add = [&](Branch branch) {
    const double share = queue_shares_[branch.queue][branch.own ? 1 : 0];
    if (share >= least_share && branch != except && order_.UsageOf(branch).owned_tasks > 0)
      children.emplace_back(share, branch);
  };
  add({parent, true});
  for (const QueueSlot child : cluster().queue(parent).children) add({child});
  const auto lower = [&](const auto& a, const auto& b) {
    return a.first != b.first
               ? a.first < b.first
               : cluster().queue(a.second.queue).name() < cluster().queue(b.second.queue).name();
  };
  for (std::priority_queue highest(lower, std::move(children)); !highest.empty(); highest.pop()) {
    if (!VisitBranch(highest.top().second, visit)) return false;
  }
  return true;
}

void YieldOrder::ForEachOwner(const Claim& claim, Visit visit) const {
  const QueueSlot queue = cluster().framework(claim.receiver).queue;
  const auto visit_if_it_yields = [&](FrameworkSlot owner) {
    return !(MayTakeTask(claim, owner, {}, kNoSlot) || MayTakeGang(claim, owner, {}, kNoSlot)) ||
           visit(owner);
  };
  absl::InlinedVector<Branch, 4> path;
  for (Branch branch = {queue, true}; !cluster().is_flat() && branch != Branch{kRootQueue};
       branch = {order_.ParentOf(branch)})
    path.push_back(branch);
  for (auto mine = path.rbegin(); mine != path.rend(); ++mine) {
    const bool from_any =
        rules_.whole_gangs || order_.ClaimsGuarantee(*mine, claim.receiver, claim.gain);
    const Ratio share = order_
                            .ShareOf(*mine, cluster().DemandOf(claim.receiver),
                                     {claim.gain.begin(), claim.gain.end()})
                            .exact;
    if (!VisitChildren(order_.ParentOf(*mine), *mine,
                       from_any ? 0 : ToDouble(share) * (1 - kRoundingMargin), visit_if_it_yields))
      return;
  }

  const Tier mine = order_.TierOf(claim.receiver);
  const double least_level = MayClaimByScore(claim)
                                 ? Level(claim.receiver, claim.tasks_after) * (1 - kRoundingMargin)
                                 : kAboveAnyFiniteLevel;
  for (const auto& [tier, level, newest, owner] : by_queue_[queue]) {
    if (!rules_.whole_gangs && (tier < mine || (tier == mine && level < least_level))) return;
    if (!(cluster().is_flat() && !rules_.whole_gangs ? visit(owner) : visit_if_it_yields(owner)))
      return;
  }
}

// Without a server, by their levels alone.
bool YieldOrder::ScoresAbove(FrameworkSlot owner, std::int64_t tasks, const Claim& claim,
                             ServerSlot server) const {
  const FrameworkEntry& loser = cluster().framework(owner);
  const FrameworkEntry& receiver = cluster().framework(claim.receiver);
  const auto above = [&](const Ratio& loser_cost, const Ratio& receiver_cost) {
    return Compare(Score(tasks, loser_cost, loser.weight),
                   Score(claim.tasks_after, receiver_cost, receiver.weight)) > 0;
  };
  if (!MayClaimByScore(claim) || !above(owners_[owner].cost, owners_[claim.receiver].cost))
    return false;
  return shares_ || !criterion_.per_server || server == kNoSlot ||
         above(criterion_.cost(capacity_, loser.shape, server),
               criterion_.cost(capacity_, receiver.shape, server));
}

// For an owner that would be left with nothing. One that fits the gap of a receiver's task needs no
// reservation to get back in.
bool YieldOrder::WouldBeUndone(const Claim& claim, FrameworkSlot owner) const {
  const FrameworkEntry& framework = cluster().framework(owner);
  const Demand& demand = cluster().DemandOf(owner);
  const bool is_larger = std::any_of(demand.begin(), demand.end(), [&](const Need& need) {
    return MilliTotal{need.amount} * std::max<std::int64_t>(1, framework.gang_minimum()) >
           AmountIn(cluster(), claim.gain, need.resource);
  });
  return rules_.reservations && is_larger && framework.max_tasks > 0 &&
         order_.ReservationWouldUndo(claim.receiver, *framework.tasks.begin());
}

bool YieldOrder::MayTakeTask(const Claim& claim, FrameworkSlot owner, const TaskChanges& earlier,
                             ServerSlot server) const {
  const std::int64_t tasks = TasksLeft(cluster(), owner, earlier);
  const std::int64_t minimum = cluster().framework(owner).gang_minimum();
  if (tasks <= (minimum == 0 ? 0 : minimum + rules_.promised[owner]) ||
      JobOf(cluster(), owner) == JobOf(cluster(), claim.receiver))
    return false;
  const Ground ground = order_.GroundToPreempt(claim.receiver, claim.gain, {{owner, -1}}, earlier);
  if (ground == Ground::kScore &&
      (tasks <= EntitledFloor(owner) || !ScoresAbove(owner, tasks, claim, server) ||
       (shares_ && !shares_->MayYield(owner, tasks, claim.receiver, claim.tasks_after)))) {
    return false;
  }
  const bool is_for_a_share = ground == Ground::kScore || ground == Ground::kQueueShare;
  return ground != Ground::kNone && !(is_for_a_share && tasks == 1 && WouldBeUndone(claim, owner));
}

bool YieldOrder::MayTakeGang(const Claim& claim, FrameworkSlot owner, const TaskChanges& earlier,
                             ServerSlot server) const {
  if (!rules_.whole_gangs || !cluster().framework(owner).in_gang() ||
      JobOf(cluster(), owner) == JobOf(cluster(), claim.receiver))
    return false;
  TaskChanges loss = {{owner, -TasksLeft(cluster(), owner, earlier)}};
  for (const FrameworkSlot member : MembersOf(cluster(), owner)) {
    const std::int64_t tasks = TasksLeft(cluster(), member, earlier);
    if (member == owner || tasks == 0) continue;
    // It is as safe as its highest member.
    loss.push_back({member, -tasks});
    if (order_.TierOf(member) < order_.TierOf(loss[0].framework)) std::swap(loss[0], loss.back());
  }
  // Two gangs of 3 that run 2 tasks each both do nothing. One yields, whatever their shares, and
  // that is never undone: afterwards one is whole and the other runs nothing.
  const bool is_broken = IsBelowMinimum(cluster(), owner);
  const bool outranks_receiver =
      cluster().framework(owner).queue == cluster().framework(claim.receiver).queue &&
      order_.TierOf(loss[0].framework) < order_.TierOf(claim.receiver);
  if (((is_broken && claim.mends_gang && !outranks_receiver) || CanNeverBeWhole(owner)) &&
      order_.KeepsGuarantees(loss, earlier))
    return true;
  const Ground ground = order_.GroundToPreempt(claim.receiver, claim.gain, loss, earlier);
  if (ground == Ground::kNone || ground == Ground::kGuarantee || ground == Ground::kPriority)
    return ground != Ground::kNone;
  const bool goes_for_a_share = rules_.gangs_for_share || EvictsWhole(cluster(), owner);
  return (is_broken || (goes_for_a_share && !WouldBeUndone(claim, owner))) &&
         (ground == Ground::kQueueShare ||
          ScoresAbove(owner, TasksLeft(cluster(), owner, earlier), claim, server));
}

int YieldOrder::CompareOwners(TaskCount a, TaskCount b, const TaskChanges& earlier) const {
  if (const int order =
          cluster().is_flat() ? 0 : order_.CompareForEviction(a.framework, b.framework, earlier);
      order != 0)
    return order;
  const double first = Level(a.framework, cluster().framework(a.framework).task_count + a.tasks);
  const double second = Level(b.framework, cluster().framework(b.framework).task_count + b.tasks);
  return first == second ? 0 : (first > second ? -1 : 1);
}

}  // namespace fairfill
