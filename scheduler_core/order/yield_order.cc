#include "scheduler_core/order/yield_order.h"

namespace fairfill {
namespace {

constexpr double kAboveAnyFiniteLevel = 1e200;
constexpr double kBelowAnyScore = 1e-37;  // A float holds it too.

std::int64_t TasksLeft(const Cluster& cluster, FrameworkSlot slot, const TaskChanges& earlier) {
  std::int64_t tasks = cluster.framework(slot).task_count;
  for (const TaskCount& change : earlier) tasks += change.framework == slot ? change.tasks : 0;
  return tasks;
}

// It lies between the keys that begin with true and those that begin with false.
struct SecondPart {
  template <typename... Rest>
  friend bool operator>(const std::tuple<bool, Rest...>& key, SecondPart /*mark*/) {
    return std::get<0>(key);
  }
};

// A set's keys come in two parts, by their first element. In each part this visits those whose next
// two elements are not below those of `least`.
template <typename Key, typename Visit>
bool VisitDownTo(const std::set<Key, std::greater<>>& keys, const std::optional<Key>& least,
                 const Visit& visit) {
  for (auto key = keys.begin(); key != keys.end();) {
    if (!least || std::tie(std::get<1>(*key), std::get<2>(*key)) >=
                      std::tie(std::get<1>(*least), std::get<2>(*least))) {
      if (!visit(*key++)) return false;
    } else if (std::get<0>(*key)) {
      key = keys.lower_bound(SecondPart());
    } else {
      break;
    }
  }
  return true;
}

}  // namespace

YieldOrder::YieldOrder(const Displacement& rule, const Criterion& criterion, Basis& capacity,
                       const Entitlements& entitlements, const YieldRules& rules)
    : rule_(rule),
      order_(rule.order()),
      criterion_(criterion),
      capacity_(capacity),
      entitlements_(entitlements),
      rules_(rules),
      owners_(cluster().frameworks().slot_count()),
      by_queue_(cluster().queues().slot_count()) {
  if (!entitlements.optimal_tasks.empty()) shares_.emplace(cluster(), entitlements.optimal_tasks);
  for (const auto& [name, slot] : cluster().resources().in_order())
    everything_.push_back({slot, 1});
  for (const auto& [name, slot] : cluster().frameworks().in_order()) {
    owners_[slot].cost = LevelCost(slot);
    owners_[slot].level_per_task = std::min(ToDouble(ExactLevel(slot, 1)), kAboveAnyFiniteLevel);
    has_broken_gang_ |= rules.is_last_resort && cluster().framework(slot).task_count > 0 &&
                        IsBelowMinimum(cluster(), slot);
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

bool YieldOrder::GoesWholeForAShare(FrameworkSlot slot) const {
  return rules_.is_last_resort && cluster().framework(slot).in_gang() &&
         (rules_.evict_gangs || EvictsWhole(cluster(), slot) || IsBelowMinimum(cluster(), slot));
}

void YieldOrder::Refresh(FrameworkSlot slot, bool may_lose) {
  const FrameworkEntry& framework = cluster().framework(slot);
  Owner& owner = owners_[slot];
  auto& owners = by_queue_[framework.queue].owners;
  if (owner.key) listed_owners_ -= owners.erase(*std::exchange(owner.key, std::nullopt));
  stale_queues_.Insert(framework.queue);
  owner.level = 0;
  if (!may_lose) return;
  const bool has_spare =
      GoesWholeForAShare(slot) ||
      framework.task_count > std::max(framework.gang_minimum(), EntitledFloor(slot));
  owner.level = std::max(has_spare ? Level(slot, framework.task_count) : 0, kBelowAnyScore);
  if (rules_.is_last_resort && rule_.CanNeverBeWhole(slot)) owner.level = kAboveAnyFiniteLevel;
  owner.key = {!framework.spec->evict_last, order_.TierOf(slot), owner.level,
               *framework.tasks.rbegin(), slot};
  owners.insert(*owner.key);
  ++listed_owners_;
  std::vector<FrameworkSlot>& examples = by_queue_[framework.queue].examples;
  const auto resources_of = [&](FrameworkSlot each) { return cluster().ShapeOf(each).resources; };
  if (std::ranges::none_of(
          examples, [&](FrameworkSlot each) { return resources_of(each) == resources_of(slot); }))
    examples.push_back(slot);
}

void YieldOrder::RefreshBranches(QueueSlot queue) const {
  for (Branch branch = {queue, true}; branch != Branch{kRootQueue};
       branch = {order_.ParentOf(branch)}) {
    std::optional<BranchKey>& key = by_queue_[branch.queue].keys[branch.own ? 1 : 0];
    auto& siblings = by_queue_[order_.ParentOf(branch)].children;
    if (key) siblings.erase(*key);
    key = {!rule_.IsWithinGuarantee(branch),
           -std::int64_t{order_.PriorityOf(branch)},
           ToDouble(order_.ShareOf(branch, everything_).exact),
           cluster().queue(branch.queue).name(),
           branch.own,
           branch.queue};
    if (order_.UsageOf(branch).owned_tasks > 0) siblings.insert(*key);
  }
}

bool YieldOrder::MayClaimByScore(const Claim& claim) const {
  if (shares_) return shares_->MayEvictFor(claim.receiver, claim.tasks_after);
  if (entitlements_.tasks.empty()) return true;
  const std::int64_t entitled = entitlements_.tasks[claim.receiver];
  return claim.tasks_after <= (entitlements_.surplus_only ? entitled : entitled * 3 / 4) + 1;
}

// No sibling of `mine` that is below this in priority and share yields. Nothing if any may.
std::optional<YieldOrder::BranchKey> YieldOrder::LeastKeyToYield(Branch mine,
                                                                 const Claim& claim) const {
  if (has_broken_gang_ || rule_.IsCovered(mine, claim)) return std::nullopt;
  const Ratio share =
      order_
          .ShareOf(mine, cluster().DemandOf(claim.receiver), {claim.gain.begin(), claim.gain.end()})
          .exact;
  return BranchKey(true, -std::int64_t{order_.PriorityOf(mine)},
                   ToDouble(share) * (1 - kRoundingMargin), {}, false, 0);
}

double YieldOrder::LeastLevelInTier(const Claim& claim) const {
  return MayClaimByScore(claim) ? Level(claim.receiver, claim.tasks_after) * (1 - kRoundingMargin)
                                : kAboveAnyFiniteLevel;
}

// The owners in the claim's own queue that are in a later tier, or in its own and not below the
// level.
bool YieldOrder::VisitNeighbours(const Claim& claim, double least_level, Visit visit) const {
  const OwnerKey least = {true, order_.TierOf(claim.receiver), least_level, 0, 0};
  return VisitDownTo(by_queue_[cluster().framework(claim.receiver).queue].owners,
                     has_broken_gang_ ? std::nullopt : std::optional(least),
                     [&](const OwnerKey& key) { return visit(std::get<4>(key)); });
}

YieldOrder::ResourceSets YieldOrder::ResourcesThatMightYield(
    const Claim& claim, QueueSlot queue, std::optional<ResourceSet> lacking) const {
  ResourceSets yielding;
  for (const FrameworkSlot example : by_queue_[queue].examples) {
    if (has_broken_gang_ || rule_.MightYield(claim, example, lacking))
      yielding.push_back(cluster().ShapeOf(example).resources);
  }
  return yielding;
}

bool YieldOrder::VisitBranch(Branch branch, const Claim& claim, Visit visit) const {
  const Yielders& yielders = by_queue_[branch.queue];
  if (branch.own) {
    const ResourceSets yielding = ResourcesThatMightYield(claim, branch.queue, std::nullopt);
    return yielding.empty() || std::ranges::all_of(yielders.owners, [&](const OwnerKey& key) {
             return std::ranges::count(yielding, cluster().ShapeOf(std::get<4>(key)).resources) ==
                        0 ||
                    visit(std::get<4>(key));
           });
  }
  return std::ranges::all_of(yielders.children, [&](const BranchKey& key) {
    return VisitBranch({std::get<5>(key), std::get<4>(key)}, claim, visit);
  });
}

void YieldOrder::ForEachOwner(const Claim& claim, Visit visit) const {
  for (const QueueSlot stale : stale_queues_.Take()) RefreshBranches(stale);
  const QueueSlot queue = cluster().framework(claim.receiver).queue;
  const TaskChanges none;
  const auto visit_if_it_yields = [&](FrameworkSlot owner) {
    return (GroundForTask(claim, owner, {none}) == EvictionGround::kNone &&
            GroundForGang(claim, owner, {none}) == EvictionGround::kNone) ||
           visit(owner);
  };
  absl::InlinedVector<Branch, 4> path;
  for (Branch branch = {queue, true}; branch != Branch{kRootQueue};
       branch = {order_.ParentOf(branch)})
    path.push_back(branch);
  for (auto mine = path.rbegin(); mine != path.rend(); ++mine) {
    const auto visit_sibling = [&](const BranchKey& key) {
      const Branch sibling = {std::get<5>(key), std::get<4>(key)};
      return sibling == *mine || VisitBranch(sibling, claim, visit_if_it_yields);
    };
    if (!VisitDownTo(by_queue_[order_.ParentOf(*mine)].children, LeastKeyToYield(*mine, claim),
                     visit_sibling))
      return;
  }
  VisitNeighbours(claim, LeastLevelInTier(claim), visit_if_it_yields);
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

// Under fifo each job is a tier, and an earlier one waits for a later one that has started.
bool YieldOrder::IsRicher(const Claim& claim, FrameworkSlot owner, const Loss& loss,
                          ServerSlot server) const {
  if (rule_.WastesGuarantee(claim, loss)) return false;
  if (cluster().framework(owner).queue != cluster().framework(claim.receiver).queue)
    return rule_.HasGreaterShare(claim, loss);
  return order_.TierOf(claim.receiver) == order_.TierOf(loss.tasks[0].framework) &&
         ScoresAbove(owner, TasksLeft(cluster(), owner, loss.earlier), claim, server);
}

// Against a claim for a share. An owner that fits the gap of a receiver's task needs no
// reservation to get back in.
bool YieldOrder::KeepsLastTask(const Claim& claim, FrameworkSlot owner) const {
  const FrameworkEntry& framework = cluster().framework(owner);
  const FrameworkEntry& receiver = cluster().framework(claim.receiver);
  // Or executors that another queue has evicted would evict their own driver.
  if (framework.queue == receiver.queue && framework.spec->evict_last && !receiver.spec->evict_last)
    return true;
  const bool is_larger = std::ranges::any_of(cluster().DemandOf(owner), [&](const Need& need) {
    return MilliTotal{need.amount} * std::max<std::int64_t>(1, framework.gang_minimum()) >
           AmountIn(cluster(), claim.gain, need.resource);
  });
  TaskEntry oldest = cluster().tasks().at(*framework.tasks.begin());
  oldest.start = std::min(oldest.start, rules_.running_since[owner]);
  return is_larger && framework.max_tasks > 0 && rule_.OwnerWouldGoFirst(claim.receiver, oldest);
}

EvictionGround YieldOrder::Precedence(const Claim& claim, const Loss& loss) const {
  const FrameworkSlot owner = loss.tasks[0].framework;
  if (JobOf(cluster(), owner) == JobOf(cluster(), claim.receiver)) return EvictionGround::kNone;
  const EvictionGround ground = rule_.Precedence(claim, loss);
  const QueueSlot queue = cluster().framework(owner).queue;
  if (queue != cluster().framework(claim.receiver).queue) return ground;
  const PreemptWithin within = cluster().queue(queue).spec->preempt_within;
  const bool is_allowed =
      within == PreemptWithin::kShare ||
      (within == PreemptWithin::kPriority && ground == EvictionGround::kJobPriority);
  return is_allowed ? ground : EvictionGround::kNone;
}

EvictionGround YieldOrder::GroundForTask(const Claim& claim, FrameworkSlot owner,
                                         const Contest& contest) const {
  const std::int64_t tasks = TasksLeft(cluster(), owner, contest.earlier);
  const std::int64_t minimum = cluster().framework(owner).gang_minimum();
  if (tasks <= (minimum == 0 ? 0 : minimum + rules_.promised[owner])) return EvictionGround::kNone;
  const Loss loss = {{{owner, -1}}, contest.earlier, contest.lacking};
  const EvictionGround ground = Precedence(claim, loss);
  if (ground != EvictionGround::kShare) return ground;
  const bool is_entitled_to_it =
      cluster().framework(owner).queue == cluster().framework(claim.receiver).queue &&
      (tasks <= EntitledFloor(owner) ||
       (shares_ && !shares_->MayYield(owner, tasks, claim.receiver, claim.tasks_after)));
  const bool yields = !is_entitled_to_it && IsRicher(claim, owner, loss, contest.server) &&
                      !(tasks == 1 && KeepsLastTask(claim, owner));
  return yields ? ground : EvictionGround::kNone;
}

EvictionGround YieldOrder::GroundForGang(const Claim& claim, FrameworkSlot owner,
                                         const Contest& contest) const {
  if (!cluster().framework(owner).in_gang() ||
      JobOf(cluster(), owner) == JobOf(cluster(), claim.receiver))
    return EvictionGround::kNone;
  Loss loss = {
      {{owner, -TasksLeft(cluster(), owner, contest.earlier)}}, contest.earlier, contest.lacking};
  for (const FrameworkSlot member : MembersOf(cluster(), owner)) {
    const std::int64_t tasks = TasksLeft(cluster(), member, contest.earlier);
    if (member == owner || tasks == 0) continue;
    loss.tasks.push_back({member, -tasks});
    if (order_.TierOf(member) < order_.TierOf(loss.tasks[0].framework))
      std::swap(loss.tasks[0], loss.tasks.back());
  }
  // Its surplus goes first. If that repays its queue's loan, the rest is covered.
  TaskChanges with_surplus = contest.earlier;
  Loss minimum = {loss.tasks, with_surplus, contest.lacking};
  for (TaskCount& part : minimum.tasks) {
    const std::int64_t surplus =
        std::max<std::int64_t>(0, -part.tasks - cluster().framework(part.framework).gang_minimum());
    with_surplus.push_back({part.framework, -surplus});
    part.tasks += surplus;
  }
  const EvictionGround ground = Precedence(claim, minimum);
  if (ground != EvictionGround::kShare && ground != EvictionGround::kNone) return ground;
  if (!GoesWholeForAShare(owner)) return EvictionGround::kNone;

  // A broken gang does nothing. If it can never be whole it yields to any priority. And of two
  // gangs of 3 that run 2 tasks each, one yields whatever their shares, so that the other is whole.
  const QueueEntry& queue = cluster().queue(cluster().framework(owner).queue);
  const bool is_neighbour =
      cluster().framework(owner).queue == cluster().framework(claim.receiver).queue;
  if (rule_.CanNeverBeWhole(owner)) {
    const bool is_safe = is_neighbour ? queue.spec->preempt_within != PreemptWithin::kShare
                                      : rule_.BreaksGuarantee(claim, loss);
    return is_safe ? EvictionGround::kNone : EvictionGround::kShare;
  }
  const bool is_broken = IsBelowMinimum(cluster(), owner);
  const bool yields =
      (is_broken && claim.mends_gang &&
       !(is_neighbour && order_.TierOf(loss.tasks[0].framework) < order_.TierOf(claim.receiver))) ||
      (IsRicher(claim, owner, loss, contest.server) && (is_broken || !KeepsLastTask(claim, owner)));
  return yields ? ground : EvictionGround::kNone;
}

FrameworkSlot YieldOrder::LastToYield(FrameworkSlot member) const {
  for (const FrameworkSlot other : MembersOf(cluster(), member)) {
    if (cluster().framework(other).task_count > 0 &&
        order_.CompareForEviction(member, other, {}) < 0)
      member = other;
  }
  return member;
}

int YieldOrder::CompareOwners(TaskCount a, TaskCount b, const TaskChanges& earlier) const {
  if (const int order = order_.CompareForEviction(a.framework, b.framework, earlier); order != 0)
    return order;
  const double first = Level(a.framework, cluster().framework(a.framework).task_count + a.tasks);
  const double second = Level(b.framework, cluster().framework(b.framework).task_count + b.tasks);
  return first == second ? 0 : (first > second ? -1 : 1);
}

}  // namespace fairfill
