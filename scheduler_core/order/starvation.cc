#include "scheduler_core/order/starvation.h"

#include <cmath>

#include "scheduler_core/rules/rules.h"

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

  bool IsUnderServed(FrameworkSlot slot, const Request& request) {
    const FrameworkEntry& framework = cluster_.framework(slot);
    if (framework.owned() == 0) return true;
    const OwnFrameworks& own = OwnOf(framework.queue);
    const std::int64_t next = framework.owned() + NextTasks(framework);
    if (order_.TierOf(slot) < own.last_tier ||
        own.peers.OthersReach(Level(slot, framework.owned()), Level(slot, next)))
      return true;
    const Demand& demand = cluster_.DemandOf(slot);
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

}  // namespace

StarvedJobs::StarvedJobs(const Order& order, Line::Scores scores, absl::Duration after)
    : order_(order), scores_(std::move(scores)) {
  const Cluster& cluster = order.cluster();
  if (after == absl::InfiniteDuration()) return;
  const UnixMillis latest =
      order.now() - absl::ToInt64Milliseconds(absl::Ceil(after, absl::Milliseconds(1)));
  ServiceLevels levels(order);
  for (const ShapeSlot shape : cluster.shapes().waiting()) {
    for (const FrameworkSlot slot : cluster.shapes()[shape].waiting()) {
      if (cluster.framework(slot).past.wait_since > latest || Wanted(cluster, slot) == 0) continue;
      const Request request = NextRequest(cluster, slot);
      if (!LimitPassedBy(cluster, request) && levels.IsUnderServed(slot, request))
        later_.emplace_back(order.OverdueTurnOf(slot).value_or(kUnlimited), slot);
    }
  }
  const auto overdue = std::partition(later_.begin(), later_.end(),
                                      [](const auto& entry) { return entry.first == kUnlimited; });
  std::sort(overdue, later_.end(), std::greater<>());
}

FrameworkSlot StarvedJobs::Next() {
  while (true) {
    const FrameworkSlot next = line_ ? line_->Next() : kNoSlot;
    if (next != kNoSlot) {
      if (given_.insert(JobOf(order_.cluster(), next)).second) return next;
      continue;
    }
    if (later_.empty()) return kNoSlot;
    in_turn_.clear();
    for (const UnixMillis turn = later_.back().first;
         !later_.empty() && later_.back().first == turn; later_.pop_back())
      in_turn_.push_back(later_.back().second);
    line_.emplace(order_, scores_, in_turn_);
  }
}

void StarvedJobs::KeepOnlyHolders() {
  const Cluster& cluster = order_.cluster();
  absl::flat_hash_set<FrameworkSlot> holders;
  for (const FrameworkSlot slot : cluster.reserving()) {
    if (cluster.framework(slot).held_back == 0) continue;
    for (const FrameworkSlot member : MembersOf(cluster, slot)) holders.insert(member);
  }
  std::erase_if(later_, [&](const auto& entry) { return !holders.contains(entry.second); });
  std::erase_if(in_turn_, [&](FrameworkSlot slot) { return !holders.contains(slot); });
  line_.emplace(order_, scores_, in_turn_);
}

}  // namespace fairfill
