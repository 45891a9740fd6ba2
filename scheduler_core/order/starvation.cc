#include "scheduler_core/order/starvation.h"

#include <cmath>

#include "scheduler_core/order/estimates.h"

namespace fairfill {
namespace {

// The shares of those in one group who run tasks.
struct Peers {
  double sum = 0;
  double count = 0;
  std::int32_t least_priority = std::numeric_limits<std::int32_t>::max();  // Among queues.

  void Add(double share) {
    sum += share;
    ++count;
  }
  // For one who is counted with `share`.
  bool OthersReach(double share, double with_grant) const {
    constexpr double kLevelWithinRounding = 1 + 1e-9;
    return count > 1 && with_grant <= (sum - share) / (count - 1) * kLevelWithinRounding;
  }
};

class ServiceLevels {
 public:
  explicit ServiceLevels(const Order& order) : order_(order), cluster_(order.cluster()) {}

  bool IsUnderServed(FrameworkSlot slot) {
    const FrameworkEntry& framework = cluster_.framework(slot);
    if (framework.owned() == 0) return true;
    const OwnFrameworks& own = OwnOf(framework.queue);
    const std::int64_t next = framework.owned() + NextTasks(framework);
    if (order_.TierOf(slot) < own.last_tier ||
        own.peers.OthersReach(Level(slot, framework.owned()), Level(slot, next)))
      return true;
    const Demand& demand = cluster_.DemandOf(slot);
    const Request request = NextRequest(cluster_, slot);
    for (Branch branch = {framework.queue, true}; branch != Branch{kRootQueue};) {
      const QueueSlot parent = order_.ParentOf(branch);
      if (!order_.StandingOf(branch, demand).above_guarantee ||
          order_.PriorityOf(branch) > ChildrenOf(parent, demand).least_priority ||
          ChildrenOf(parent, demand)
              .OthersReach(Share(branch, demand),
                           Share(branch, demand, {request.begin(), request.end()}))) {
        return true;
      }
      branch = {parent};
    }
    return false;
  }

 private:
  struct OwnFrameworks {
    Peers peers;
    Tier last_tier = {std::numeric_limits<std::int64_t>::min(), 0};
  };

  // Zero for one that needs a resource that no server has.
  double Level(FrameworkSlot slot, std::int64_t tasks) const {
    const double level = ToDouble(order_.LevelOf(slot, tasks));
    return std::isfinite(level) ? level : 0;
  }
  double Share(Branch branch, const Demand& demand, const TaskChanges& changes = {}) const {
    return ToDouble(order_.ShareOf(branch, demand, changes).exact);
  }

  const OwnFrameworks& OwnOf(QueueSlot queue) {
    const auto [found, is_new] = own_.try_emplace(queue);
    if (!is_new) return found->second;
    for (const FrameworkSlot slot : cluster_.queue(queue).frameworks) {
      if (cluster_.framework(slot).owned() == 0) continue;
      found->second.peers.Add(Level(slot, cluster_.framework(slot).owned()));
      found->second.last_tier = std::max(found->second.last_tier, order_.TierOf(slot));
    }
    return found->second;
  }

  const Peers& ChildrenOf(QueueSlot parent, const Demand& demand) {
    std::vector<std::uint32_t> key = {parent};
    for (const Need& need : demand) key.push_back(need.resource);
    const auto [found, is_new] = children_.try_emplace(std::move(key));
    if (!is_new) return found->second;
    const auto add = [&, &peers = found->second](Branch branch) {
      if (order_.UsageOf(branch).owned_tasks == 0) return;
      peers.Add(Share(branch, demand));
      peers.least_priority = std::min(peers.least_priority, order_.PriorityOf(branch));
    };
    add({parent, true});
    for (const QueueSlot child : cluster_.queue(parent).children) add({child});
    return found->second;
  }

  const Order& order_;
  const Cluster& cluster_;
  absl::flat_hash_map<QueueSlot, OwnFrameworks> own_;
  absl::flat_hash_map<std::vector<std::uint32_t>, Peers> children_;  // By parent and resources.
};

// Jobs with equal classes differ in nothing but their shares: no guarantee, priority or `fifo`
// order puts one before the other.
std::tuple<Tier, QueueSlot, QueueSlot> ClassOf(const Order& order, FrameworkSlot slot) {
  const Cluster& cluster = order.cluster();
  QueueSlot with_priority = kNoSlot;
  QueueSlot owed = kNoSlot;
  for (QueueSlot queue = cluster.framework(slot).queue; queue != kRootQueue;
       queue = cluster.queue(queue).parent) {
    if (with_priority == kNoSlot && order.PriorityOf({queue}) != 0) with_priority = queue;
    if (owed == kNoSlot && !cluster.queue(queue).guarantee.empty() &&
        !order.StandingOf({queue}, cluster.DemandOf(slot)).above_guarantee)
      owed = queue;
  }
  return {order.TierOf(slot), with_priority, owed};
}

// The lower goes first. It is low for a job that is short and narrow, that has waited long, and
// whose queues have had little.
double CostOfGoingFirst(const Order& order, FrameworkSlot slot, UnixMillis runtime) {
  // So that the other terms still count among those who have had nothing.
  constexpr double kLeastShare = 0.01;
  // A job that has been told a start gives way only to a much better claim.
  constexpr double kPartForHolder = 0.5;
  const Cluster& cluster = order.cluster();
  const FrameworkEntry& framework = cluster.framework(slot);
  double share = ToDouble(order.LevelOf(slot, framework.owned()));
  double weight = static_cast<double>(framework.weight) / kMilliPerUnit;
  for (QueueSlot queue = framework.queue; queue != kRootQueue;
       queue = cluster.queue(queue).parent) {
    share += order.ShareOf({queue}, cluster.DemandOf(slot)).with_past * kMilliPerUnit;
    weight *= static_cast<double>(order.WeightOf({queue})) / kMilliPerUnit;
  }
  const auto waited =
      static_cast<double>(std::max<UnixMillis>(1, order.now() - framework.past.wait_since));
  return (framework.held_back > 0 ? kPartForHolder : 1) * (share + kLeastShare / weight) *
         static_cast<double>(runtime) * std::sqrt(order.WidthOf(slot)) / waited;
}

}  // namespace

std::vector<FrameworkSlot> FindStarved(const Order& order, absl::Duration after) {
  const Cluster& cluster = order.cluster();
  std::vector<FrameworkSlot> starved;
  if (after == absl::InfiniteDuration()) return starved;
  const UnixMillis latest =
      order.now() - absl::ToInt64Milliseconds(absl::Ceil(after, absl::Milliseconds(1)));
  ServiceLevels levels(order);
  for (const ShapeSlot shape : cluster.shapes().waiting()) {
    for (const FrameworkSlot slot : cluster.shapes()[shape].waiting()) {
      if (cluster.framework(slot).past.wait_since > latest || Wanted(cluster, slot) == 0) continue;
      if (levels.IsUnderServed(slot)) starved.push_back(slot);
    }
  }
  return starved;
}

StarvedJobs::StarvedJobs(const Order& order, Line::Scores scores,
                         const std::vector<FrameworkSlot>& starved)
    : order_(order), scores_(std::move(scores)) {
  later_.reserve(starved.size());
  for (const FrameworkSlot slot : starved)
    later_.emplace_back(order.OverdueTurnOf(slot).value_or(kUnlimited), slot);
  const auto overdue = std::partition(later_.begin(), later_.end(),
                                      [](const auto& entry) { return entry.first == kUnlimited; });
  std::sort(overdue, later_.end(), std::greater<>());
}

FrameworkSlot StarvedJobs::Next() {
  while (true) {
    FrameworkSlot next = kNoSlot;
    if (!front_.empty()) {
      next = front_.back();
      front_.pop_back();
    } else if (line_) {
      next = line_->Next();
    }
    if (next != kNoSlot) {
      if (given_.insert(JobOf(order_.cluster(), next)).second) return next;
      continue;
    }
    if (later_.empty()) return kNoSlot;
    in_turn_.clear();
    const UnixMillis turn = later_.back().first;
    for (; !later_.empty() && later_.back().first == turn; later_.pop_back())
      in_turn_.push_back(later_.back().second);
    line_.emplace(order_, scores_, in_turn_);
    if (turn == kUnlimited) ReorderFront();
  }
}

// The front ends at a job of another class or without a stated time, so none is passed that has a
// right to its place, or whose cost is not known.
void StarvedJobs::ReorderFront() {
  constexpr std::size_t kMostInFront = 32;
  std::vector<std::pair<double, FrameworkSlot>> by_cost;
  FrameworkSlot next = line_->Next();
  const auto first_class = ClassOf(order_, next);
  for (; next != kNoSlot && by_cost.size() < kMostInFront && ClassOf(order_, next) == first_class;
       next = line_->Next()) {
    const std::optional<UnixMillis> runtime = EstimateRuntime(order_.cluster(), next);
    const bool is_stated = order_.cluster().framework(next).stated_runtime() > 0;
    const double cost = runtime && is_stated ? CostOfGoingFirst(order_, next, *runtime) : NAN;
    if (!std::isfinite(cost)) break;
    by_cost.emplace_back(cost, next);
  }
  std::ranges::stable_sort(by_cost, {}, [](const auto& each) { return each.first; });
  if (next != kNoSlot) front_.push_back(next);
  for (auto job = by_cost.rbegin(); job != by_cost.rend(); ++job) front_.push_back(job->second);
}

void StarvedJobs::KeepOnlyHolders() {
  const Cluster& cluster = order_.cluster();
  absl::flat_hash_set<FrameworkSlot> holders;
  for (const FrameworkSlot slot : cluster.reserving()) {
    if (cluster.framework(slot).held_back == 0) continue;
    for (const FrameworkSlot member : MembersOf(cluster, slot)) holders.insert(member);
  }
  std::erase_if(later_, [&](const auto& entry) { return !holders.contains(entry.second); });
  for (std::vector<FrameworkSlot>* slots : {&in_turn_, &front_})
    std::erase_if(*slots, [&](FrameworkSlot slot) { return !holders.contains(slot); });
  line_.emplace(order_, scores_, in_turn_);
}

}  // namespace fairfill
