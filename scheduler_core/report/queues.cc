// A queue's fair share is a guide for people: each resource is divided by itself, from the root
// down. Children get their guarantees first. Then, one priority after another, they rise in step
// with their weights, each until it has all that it uses or wants, or reaches its limit.

#include "scheduler_core/report/queues.h"

#include <cmath>

#include "scheduler_core/order/order.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

// One branch's interest in one resource.
struct Interest {
  double weight = 1;
  double least = 0;
  double most = 0;
  std::int32_t priority = 0;
};

std::vector<double> DivideByWeight(double amount, const std::vector<Interest>& interests) {
  double guaranteed = 0;
  double high = 0;
  for (const Interest& each : interests) {
    guaranteed += each.least;
    high = std::max(high, std::min(each.most, amount) / each.weight);
  }
  const double scale = guaranteed > amount ? amount / guaranteed : 1;
  const auto part = [&](const Interest& each, double level) {
    return std::clamp(level * each.weight, each.least * scale, each.most);
  };
  constexpr int kHalvings = 100;
  double low = 0;
  for (int i = 0; i < kHalvings; ++i) {
    const double level = (low + high) / 2;
    double sum = 0;
    for (const Interest& each : interests) sum += part(each, level);
    (sum > amount ? high : low) = level;
  }
  std::vector<double> parts;
  parts.reserve(interests.size());
  for (const Interest& each : interests) parts.push_back(part(each, low));
  return parts;
}

// The priority at which the amount runs out divides what the others leave.
std::vector<double> Divide(double amount, std::vector<Interest> interests) {
  absl::btree_map<std::int32_t, double, std::greater<>> beyond_guarantee;
  double left = amount;
  for (const Interest& each : interests) {
    beyond_guarantee[each.priority] += each.most - each.least;
    left -= each.least;
  }
  std::int32_t last = 0;
  for (const auto& [priority, wanted] : beyond_guarantee) {
    last = priority;
    if ((left -= wanted) < 0) break;
  }
  for (Interest& each : interests) {
    if (each.priority > last) each.least = each.most;
    if (each.priority < last) each.most = each.least;
  }
  return DivideByWeight(amount, interests);
}

class QueueReport {
 public:
  QueueReport(Placer& placer, UnixMillis now)
      : cluster_(placer.cluster()),
        order_(cluster_, now),
        never_(placer.never_starts()),
        guarantees_(cluster_, never_),
        statuses_(cluster_.queues().slot_count()),
        tasks_in_demand_(cluster_.frameworks().slot_count()) {}

  std::vector<QueueStatus> Run() {
    for (const auto& [name, slot] : cluster_.frameworks().in_order()) Count(slot);
    for (const auto& [name, resource] : cluster_.resources().in_order()) {
      interests_.assign(statuses_.size(), {});
      FindInterests(kRootQueue, resource);
      ShareOut(kRootQueue, resource, static_cast<double>(cluster_.total_capacity()[resource]));
    }
    std::vector<QueueStatus> listed;
    for (const auto& [name, slot] : cluster_.queues().in_order()) {
      if (slot == kRootQueue) continue;
      QueueStatus& status = listed.emplace_back(std::move(statuses_[slot]));
      status.queue = cluster_.queue(slot).spec;
      status.frameworks = cluster_.queue(slot).contents.frameworks;
      status.max_tasks = cluster_.queue(slot).max_tasks;
      for (const Need& need : cluster_.queue(slot).guarantee)
        status.guarantee_overcommitted |= guarantees_.IsOvercommitted(need.resource);
    }
    return listed;
  }

 private:
  void Count(FrameworkSlot slot) {
    const FrameworkEntry& framework = cluster_.framework(slot);
    const std::int64_t waiting = WaitingTasks(framework);
    const Request request = NextRequest(cluster_, slot);
    tasks_in_demand_[slot] = TasksInDemand(cluster_, slot, never_);
    for (QueueSlot queue = framework.queue; queue != kRootQueue;
         queue = cluster_.queue(queue).parent) {
      QueueStatus& status = statuses_[queue];
      status.tasks += framework.task_count;
      if (waiting == 0) continue;
      ++status.waiting_frameworks;
      status.waiting_tasks += std::min(waiting, kUnlimited - status.waiting_tasks);
      for (const auto& [name, amount] : framework.spec->demand) {
        constexpr MilliTotal kLargestSum = MilliTotal{1} << 120;
        status.waiting[name] =
            std::min(status.waiting[name] + MilliTotal{amount} * waiting, kLargestSum);
      }
      status.guarantee_unmet |= tasks_in_demand_[slot] > framework.task_count &&
                                IsCoveredBy(queue, request) && !LimitPassedBy(cluster_, request);
    }
  }

  // By the guarantee as it was set. One that had to be scaled down is not met.
  bool IsCoveredBy(QueueSlot slot, const Request& request) const {
    return std::ranges::any_of(cluster_.queue(slot).guarantee, [&](const Need& guarantee) {
      const MilliTotal more = AmountIn(cluster_, request, guarantee.resource);
      return more > 0 &&
             cluster_.queue(slot).usage.owned(guarantee.resource) + more <= guarantee.amount;
    });
  }

  void FindInterests(QueueSlot slot, ResourceSlot resource) {
    const QueueEntry& queue = cluster_.queue(slot);
    auto& [all, own] = interests_[slot];
    for (const FrameworkSlot member : queue.frameworks)
      own.most += static_cast<double>(AmountOf(cluster_.DemandOf(member), resource)) *
                  static_cast<double>(tasks_in_demand_[member]);
    all = {static_cast<double>(queue.spec->weight) / kMilliPerUnit, 0, own.most,
           queue.spec->priority};
    for (const QueueSlot child : queue.children) {
      FindInterests(child, resource);
      all.least += interests_[child].first.least;
      all.most += interests_[child].first.most;
    }
    for (const Need& limit : queue.limit) {
      if (limit.resource == resource)
        all.most = std::min(all.most, static_cast<double>(limit.amount));
    }
    all.least = std::min(all.most,
                         std::max(all.least, static_cast<double>(guarantees_.Of(slot, resource))));
  }

  void ShareOut(QueueSlot slot, ResourceSlot resource, double amount) {
    const QueueEntry& queue = cluster_.queue(slot);
    if (slot != kRootQueue) Describe(slot, resource, amount);
    if (queue.children.empty()) return;
    std::vector<Interest> interests = {interests_[slot].second};
    for (const QueueSlot child : queue.children) interests.push_back(interests_[child].first);
    const std::vector<double> parts = Divide(amount, interests);
    std::size_t next = 1;
    for (const QueueSlot child : queue.children) ShareOut(child, resource, parts[next++]);
  }

  void Describe(QueueSlot slot, ResourceSlot resource, double fair_share) {
    QueueStatus& status = statuses_[slot];
    const std::string& name = cluster_.resources()[resource].name;
    const MilliTotal used = cluster_.queue(slot).usage.running[resource];
    // Nobody wants to read of thousandths of a byte.
    const double unit = IsCountedInBytes(name) ? kMilliPerUnit : 1;
    if (const double share = std::round(fair_share / unit) * unit; share > 0)
      status.fair_share[name] = static_cast<MilliTotal>(share);
    if (used > 0) status.used[name] = used;
    const auto total = static_cast<double>(cluster_.total_capacity()[resource]);
    if (total == 0) return;
    status.dominant_share = std::max(status.dominant_share, static_cast<double>(used) / total);
    status.past_share =
        std::max(status.past_share,
                 cluster_.queues().PastUseOf(slot, false, resource,
                                             cluster_.resources()[resource].name, order_.now()) /
                     total);
  }

  const Cluster& cluster_;
  Order order_;
  CanNeverStart never_;
  Guarantees guarantees_;
  std::vector<QueueStatus> statuses_;
  std::vector<std::int64_t> tasks_in_demand_;  // By framework.
  // By queue: all of it, and its own frameworks.
  std::vector<std::pair<Interest, Interest>> interests_;
};

}  // namespace

std::int64_t WaitingTasks(const FrameworkEntry& framework) {
  if (!framework.waiting()) return 0;
  return framework.spec->max_tasks ? framework.max_tasks - framework.task_count
                                   : NextTasks(framework);
}

std::vector<QueueStatus> DescribeAllQueues(Placer& placer, UnixMillis now) {
  if (placer.cluster().queues().size() == 1) return {};
  return QueueReport(placer, now).Run();
}

}  // namespace fairfill
