#include "scheduler_core/reserve/limit_holds.h"

#include "scheduler_core/draft/pass_budget.h"
#include "scheduler_core/order/limit_hold.h"
#include "scheduler_core/order/starvation.h"
#include "scheduler_core/reserve/forecast.h"

namespace fairfill {
namespace {

// Nothing if the room is not worth keeping.
std::optional<LimitHold> HoldFor(const Order& order, QueueSlot queue, FrameworkSlot slot,
                                 bool forecasts) {
  const Cluster& cluster = order.cluster();
  const FrameworkEntry& framework = cluster.framework(slot);
  LimitHold hold = {slot, {framework.past.arrival, framework.past.wait_since}};
  if (!forecasts) return hold;
  const LimitForecast forecast = ForecastUnderLimit(cluster, queue, slot, order.now());
  ExpectedEnd start = forecast.start;
  if (start.prospect >= Prospect::kOpenEnded ||
      !IsWorthKeepingIdle(order, slot, forecast.idle_part, start))
    return std::nullopt;
  if (framework.held_back > 0) start.Include(ForecastHold(cluster, slot, order.now()).start);
  hold.expected_start = start.time;
  return hold;
}

}  // namespace

LimitHolds PlanLimitHolds(const Order& order, Placer& placer,
                          const std::vector<FrameworkSlot>& starved) {
  const Cluster& cluster = order.cluster();
  absl::btree_map<QueueSlot, std::vector<FrameworkSlot>> held_back;
  for (const FrameworkSlot slot : starved) {
    const QueueSlot own = cluster.framework(slot).queue;
    if (!cluster.queues().IsLimited(own)) continue;
    const Request request = NextRequest(cluster, slot);
    for (QueueSlot queue = own; queue != kRootQueue; queue = cluster.queue(queue).parent) {
      // A job that has reserved servers needs its room under the limit too, as does one that the
      // next fill is to start in it.
      const bool holds_already =
          cluster.framework(slot).held_back > 0 ||
          (HolderOfLimit(cluster, cluster.limit_holds(), queue) == slot && placer.Place(request));
      if (holds_already ? !LeftOfLimits(cluster, queue).empty()
                        : !FitUnderLimitTogether(cluster, queue, request, {}))
        held_back[queue].push_back(slot);
    }
  }
  LimitHolds holds;
  const CanNeverStart never_starts = placer.never_starts();
  for (const auto& [queue, slots] : held_back) {
    StarvedJobs line(order, placer.scores(), slots);
    const std::int64_t work = kWorkPerTask * cluster.queue(queue).usage.running_tasks;
    // Each queue has a like part of the budget, and the first job is weighed whatever that costs.
    std::int64_t budget = kPassBudget / std::ssize(held_back);
    std::optional<LimitHold> hold;
    for (FrameworkSlot slot = line.Next(); slot != kNoSlot && !hold && budget > 0;
         slot = line.Next()) {
      if (never_starts(slot) || IsShutOutByWindows(cluster, slot)) continue;
      // With more tasks than any pass may weigh, the room is kept without a forecast, and not lent.
      hold = HoldFor(order, queue, slot, /*forecasts=*/work <= kPassBudget);
      budget -= work;
    }
    if (hold) holds.emplace(queue, *hold);
  }
  return holds;
}

}  // namespace fairfill
