#include "scheduler_core/order/yield_filter.h"

namespace fairfill {
namespace {

// After so many servers it is a sweep, for which it pays to rule out whole servers at once.
constexpr std::size_t kTurnsBeforeSweep = 16;

}  // namespace

YieldFilter::YieldFilter(const YieldOrder& order, const Claim& claim)
    : order_(order),
      cluster_(order.cluster()),
      claim_(claim),
      receiver_(cluster_.framework(claim.receiver)),
      least_in_tier_(order.LeastLevelInTier(claim)),
      has_lower_priority_(!order.VisitNeighbours(claim, HUGE_VAL, [&](FrameworkSlot owner) {
        return cluster_.framework(owner).priority >= receiver_.priority;
      })) {
  const bool only_scores_count =
      !has_lower_priority_ && !order.has_broken_gang_ &&
      order.by_queue_[receiver_.queue].owners.size() == order.listed_owners_;
  least_level_ = only_scores_count ? least_in_tier_ : std::numeric_limits<float>::min();
}

bool YieldFilter::TurnTo(ServerSlot server) {
  const ServerEntry& entry = cluster_.server(server);
  ResourceSet lacking = 0;
  for (const Need& need : cluster_.DemandOf(claim_.receiver))
    lacking |= entry.room.unused().Lack(need) > 0 ? OnlyResource(need.resource) : 0;
  current_ = std::ranges::find(verdicts_, lacking, &Verdicts::lacking) - verdicts_.begin();
  if (current_ == verdicts_.size()) verdicts_.push_back({lacking});
  if (++turns_ > kTurnsBeforeSweep && !HostsANeighbour(server) && !OtherQueuesCouldSuffice())
    return false;
  // What its own queue gives up there for its priority strengthens its claim on the others.
  const auto is_lower = [&](const OwnedTask& task) {
    const FrameworkEntry& owner = cluster_.framework(task.framework);
    return owner.queue == receiver_.queue && owner.priority < receiver_.priority;
  };
  passes_all_queues_ =
      has_lower_priority_ && std::any_of(entry.tasks.begin(), entry.tasks.end(), is_lower);
  return true;
}

// It answers yes for every server where listing them would cost more than visiting them.
bool YieldFilter::HostsANeighbour(ServerSlot server) {
  if (cluster_.queue(receiver_.queue).own_usage.owned_tasks > 4 * cluster_.active_servers())
    return true;
  if (!neighbours_hosts_) {
    neighbours_hosts_.emplace();
    order_.VisitNeighbours(claim_, least_in_tier_, [&](FrameworkSlot owner) {
      for (const TaskId id : cluster_.framework(owner).tasks)
        neighbours_hosts_->Put(cluster_.tasks().at(id).server, true);
      return true;
    });
  }
  return neighbours_hosts_->Has(server);
}

const YieldFilter::Yielding& YieldFilter::YieldingIn(QueueSlot queue) {
  const auto [yielding, is_new] = verdicts_[current_].by_queue.try_emplace(queue);
  if (is_new) yielding->second = order_.ResourcesThatMightYield(claim_, queue, lacking());
  return yielding->second;
}

bool YieldFilter::OtherQueuesCouldSuffice() {
  std::optional<bool>& suffice = verdicts_[current_].suffice;
  if (suffice) return *suffice;
  ResourceSet missing = lacking();
  for (QueueSlot queue = 0; missing != 0 && queue < order_.by_queue_.size(); ++queue) {
    if (queue == receiver_.queue) continue;
    for (const ResourceSet resources : YieldingIn(queue)) missing &= ~resources;
  }
  suffice = missing == 0;
  return *suffice;
}

bool YieldFilter::Passes(FrameworkSlot owner) {
  if (order_.Level(owner) < least_level_) return false;
  const FrameworkEntry& framework = cluster_.framework(owner);
  if (framework.queue != receiver_.queue)
    return passes_all_queues_ ||
           std::ranges::count(YieldingIn(framework.queue), cluster_.ShapeOf(owner).resources) > 0;
  return order_.has_broken_gang_ || framework.priority < receiver_.priority ||
         (framework.priority == receiver_.priority && order_.Level(owner) >= least_in_tier_);
}

}  // namespace fairfill
