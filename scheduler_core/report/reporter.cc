#include "scheduler_core/report/reporter.h"

#include <cmath>
#include <tuple>

#include "scheduler_core/cluster/describe.h"
#include "scheduler_core/report/queues.h"
#include "scheduler_core/reserve/forecast.h"
#include "scheduler_core/rules/window_evictions.h"

namespace fairfill {

ServerStatus Reporter::DescribeServer(ServerSlot slot) const {
  const ServerEntry& server = cluster_.server(slot);
  ServerStatus status = {server.spec, {}, {}, std::ssize(server.tasks), server.overfull()};
  for (const auto& [name, r] : cluster_.resources().in_order()) {
    if (server.room.capacity()[r] == 0 && server.room.used(r) == 0) continue;
    status.used.emplace(name, server.room.used(r));
    status.unused.emplace(name, std::max<Milli>(0, server.room.unused()[r]));
    const Room::UnitAmounts* unused = server.room.unused().UnitsOf(r);
    if (unused == nullptr) continue;
    std::vector<Milli>& use = status.device_use[name];
    const std::size_t units = server.room.capacity().UnitsOf(r)->size();
    for (std::size_t i = 0; i < unused->size(); ++i)
      use.push_back((i < units ? kMilliPerUnit : 0) - (*unused)[i]);
    while (use.size() > units && use.back() == 0) use.pop_back();
  }
  return status;
}

// A resource that no active server has is left out, so that the share stays finite.
double Reporter::DominantShare(const FrameworkEntry& framework) const {
  double share = 0;
  for (const Need& need : capacity_.DemandOf(framework.shape)) {
    const MilliTotal total = cluster_.total_capacity()[need.resource];
    if (total == 0) continue;
    share = std::max(share, ToDouble(Wide(need.amount) * framework.task_count) / ToDouble(total));
  }
  return share;
}

// A promised start comes with the last deadline in its way, and a gang's with the last of all.
std::optional<absl::Time> Reporter::ExpectedStart(FrameworkSlot slot, UnixMillis now) const {
  const FrameworkEntry& framework = cluster_.framework(slot);
  if (framework.promised > 0) {
    absl::Time start = absl::FromUnixMillis(now);
    const auto wait_for = [&](const absl::btree_set<TaskId>& marked) {
      for (const TaskId id : marked) start = std::max(start, cluster_.marks().at(id).deadline);
    };
    wait_for(framework.marked);
    for (const Assignment& promised : JobReservations(cluster_, slot, ReservationKind::kHandover))
      wait_for(cluster_.server(promised.server).marked);
    return start;
  }
  if (framework.held_back == 0) return std::nullopt;
  const ExpectedEnd start = ForecastHold(cluster_, slot, now).start;
  return start.prospect == Prospect::kEstimated ? std::optional(absl::FromUnixMillis(start.time))
                                                : std::nullopt;
}

std::vector<QueueStatus> Reporter::DescribeQueues(absl::Time now) {
  return DescribeAllQueues(when_empty_, absl::ToUnixMillis(now));
}

WindowStatus DescribeWindow(const Cluster& cluster, const WindowEntry& window, absl::Time now) {
  WindowEvictions evictions = EvictionsFor(cluster, window, AsOf::kStart, absl::ToUnixMillis(now));
  WindowStatus status = {window.spec, static_cast<std::int64_t>(window.servers.Count()),
                         std::ssize(evictions.going)};
  for (const StuckTasks& stuck : evictions.staying) status.protected_tasks += stuck.tasks;
  status.stuck = std::move(evictions.staying);
  return status;
}

std::vector<WindowStatus> Reporter::DescribeWindows(absl::Time now) const {
  std::vector<WindowStatus> windows;
  for (const WindowEntry& window : cluster_.calendar().windows()) {
    if (window.spec->end_time > now) windows.push_back(DescribeWindow(cluster_, window, now));
  }
  return windows;
}

FrameworkStatus Reporter::DescribeFramework(FrameworkSlot slot, absl::Time now) {
  const FrameworkEntry& framework = cluster_.framework(slot);
  double score = 0;
  if (framework.task_count > 0 && policy_.criterion.per_server) {
    score = capacity_.SumOfLargestFractions(framework.shape) *
            ToDouble(Score(framework.task_count, {1, 1}, framework.weight));
  } else if (framework.task_count > 0) {
    const Ratio cost = policy_.criterion.cost(capacity_, framework.shape, kNoSlot);
    score = ToDouble(Score(framework.task_count, cost, framework.weight));
  }
  const bool waiting = framework.waiting();
  return {.framework = framework.spec,
          .tasks = framework.task_count,
          .waiting_tasks = WaitingTasks(framework),
          .fairness_score = std::isfinite(score) ? score : 0,
          .dominant_share = DominantShare(framework),
          .evicting_tasks = std::ssize(framework.marked),
          .promised_tasks = framework.promised,
          .held_back_tasks = framework.held_back,
          .wait_start_time = waiting
                                 ? std::optional(absl::FromUnixMillis(framework.past.wait_since))
                                 : std::nullopt,
          .lease_expired = framework.lease_expired,
          .expected_start_time = ExpectedStart(slot, absl::ToUnixMillis(now))};
}

std::vector<Reservation> Reporter::Reservations() const {
  std::vector<Reservation> reservations;
  for (const auto& [name, slot] : cluster_.frameworks().in_order()) {
    const auto first = std::ssize(reservations);
    for (const auto& [place, tasks] : cluster_.framework(slot).reservations) {
      reservations.push_back(
          Describe(cluster_, cluster_.ReservedFor(slot, place.first, place.second), place.second));
    }
    std::sort(reservations.begin() + first, reservations.end(),
              [](const Reservation& a, const Reservation& b) {
                return std::tie(a.server, a.kind) < std::tie(b.server, b.kind);
              });
  }
  return reservations;
}

std::vector<TaskId> Reporter::FindTasks(std::string_view framework, std::string_view server,
                                        TaskId after, std::size_t limit) const {
  const FrameworkSlot owner = cluster_.frameworks().Find(framework);
  const ServerSlot place = cluster_.servers().Find(server);
  std::vector<TaskId> ids;
  if ((!framework.empty() && owner == kNoSlot) || (!server.empty() && place == kNoSlot)) return ids;
  if (place != kNoSlot) {
    for (const OwnedTask& task : cluster_.server(place).tasks) {
      if (task.id > after && (owner == kNoSlot || task.framework == owner))
        ids.push_back(TaskId{task.id});
    }
    const std::size_t kept = std::min(limit, ids.size());
    std::partial_sort(ids.begin(), ids.begin() + kept, ids.end());
    ids.resize(kept);
  } else if (owner != kNoSlot) {
    const auto& tasks = cluster_.framework(owner).tasks;
    for (auto id = tasks.upper_bound(after); id != tasks.end() && ids.size() < limit; ++id)
      ids.push_back(*id);
  } else {
    const auto& tasks = cluster_.tasks();
    for (auto task = tasks.upper_bound(after); task != tasks.end() && ids.size() < limit; ++task) {
      ids.push_back(task->first);
    }
  }
  return ids;
}

}  // namespace fairfill
