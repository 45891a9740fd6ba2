#include <algorithm>
#include <string_view>
#include <variant>

#include "server/dashboard/views.h"

namespace fairfill::server::views {
namespace {

// The changes of one kind in one write.
struct Tally {
  std::string_view kind;
  std::string_view name;  // Of the first one's framework or server.
  std::int64_t count = 1;
  bool several_names = false;
};

const char* KindOf(EvictionGround ground) {
  switch (ground) {
    case EvictionGround::kGuarantee:
      return "evicted_for_guarantee";
    case EvictionGround::kShare:
      return "evicted_for_share";
    case EvictionGround::kQueuePriority:
      return "evicted_for_queue_priority";
    case EvictionGround::kJobPriority:
      return "evicted_for_job_priority";
    case EvictionGround::kNone:
      break;
  }
  return "evicted_for_fairness";
}

const char* KindOf(const TaskEnded& end) {
  switch (end.reason) {
    case EndReason::kReleased:
    case EndReason::kRemoved:
      return "released";
    case EndReason::kLeaseExpired:
      return "expired";
    case EndReason::kFairness:
    case EndReason::kFullReallocation:
      return KindOf(end.ground);
    case EndReason::kConsolidation:
      return "evicted_to_consolidate";
    case EndReason::kDrain:
      return "evicted_for_drain";
    case EndReason::kTimeLimit:
      return "evicted_at_time_limit";
    case EndReason::kWindow:
      return "evicted_for_window";
    case EndReason::kOverfull:
    case EndReason::kConstraint:
      break;
  }
  return "evicted_as_misplaced";
}

Tally TallyOf(const ServerPut& put) {
  const char* kind = "server_put";
  if (put.server->state == ServerState::kCordoned) kind = "server_cordoned";
  if (put.server->state == ServerState::kDraining) kind = "server_draining";
  return {kind, put.server->name};
}
Tally TallyOf(const ServerRemoved& gone) { return {"server_removed", gone.name}; }
Tally TallyOf(const FrameworkPut& put) { return {"framework_put", put.framework->name}; }
Tally TallyOf(const FrameworkRemoved& gone) { return {"framework_removed", gone.name}; }
Tally TallyOf(const QueuePut& put) { return {"queue_put", put.queue->name}; }
Tally TallyOf(const QueueRemoved& gone) { return {"queue_removed", gone.name}; }
Tally TallyOf(const WindowPut& put) { return {"window_put", put.window->name}; }
Tally TallyOf(const WindowRemoved& gone) { return {"window_removed", gone.name}; }
Tally TallyOf(const TaskUpdated& update) { return {"task_updated", update.task->framework}; }
Tally TallyOf(const UsageHalfLifeSet& /*set*/) { return {"half_life_set", ""}; }
Tally TallyOf(const TaskGranted& task) { return {"granted", task.framework}; }
Tally TallyOf(const TaskEnded& task) { return {KindOf(task), task.framework}; }
Tally TallyOf(const TaskMarked& mark) {
  const std::optional<Eviction>& eviction = mark.task->eviction;
  if (!eviction) return {"spared", mark.task->framework};
  return {eviction->stopping ? "stopping" : "marked", mark.task->framework};
}
Tally TallyOf(const ReservationPut& put) {
  return {put.reservation.tasks > 0 ? "reserved" : "unreserved", put.reservation.framework};
}
Tally TallyOf(const LeaseChanged& lease) {
  return {lease.expired ? "lease_expired" : "lease_renewed", lease.framework};
}

Json Tallies(const Plan& plan) {
  std::vector<Tally> tallies;
  for (const Change& change : plan.changes) {
    const Tally next = std::visit([](const auto& each) { return TallyOf(each); }, change);
    const auto same = std::find_if(tallies.begin(), tallies.end(),
                                   [&](const Tally& tally) { return tally.kind == next.kind; });
    if (same == tallies.end()) {
      tallies.push_back(next);
    } else {
      ++same->count;
      same->several_names = same->several_names || same->name != next.name;
    }
  }
  Json list = Json::array();
  for (const Tally& tally : tallies) {
    list.push_back({{"kind", tally.kind},
                    {"count", tally.count},
                    {"name", tally.several_names ? Json() : Json(tally.name)}});
  }
  return list;
}

}  // namespace

Json RecentChanges(History& history) {
  constexpr std::size_t kMostWrites = 12;
  Json writes = Json::array();
  for (Revision revision = history.latest(); revision > 0 && writes.size() < kMostWrites;
       --revision) {
    const absl::StatusOr<Entry> records = history.After(revision - 1, absl::ZeroDuration());
    if (!records.ok() || records->empty()) break;
    const Plan& plan = records->front()->plan;
    writes.push_back({{"revision", revision},
                      {"time", absl::ToUnixMillis(plan.time)},
                      {"changes", Tallies(plan)}});
  }
  return writes;
}

}  // namespace fairfill::server::views
