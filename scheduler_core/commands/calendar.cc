#include "scheduler_core/commands/calendar.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/cluster/job.h"
#include "scheduler_core/commands/edits.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/rules/window_evictions.h"

namespace fairfill {
namespace {

absl::Status CheckNames(const Cluster& cluster, const Window& window) {
  if (cluster.queues().Find(window.queue) == kNoSlot) return NoSuchQueue("queue", window.queue);
  for (const std::string& name : window.servers) {
    if (cluster.servers().Find(name) == kNoSlot) return NoSuchServer("servers", name);
  }
  return absl::OkStatus();
}

absl::Status CheckBooking(const Cluster& cluster, const WindowEntry& window) {
  if (window.spec->queue.empty()) return absl::OkStatus();
  for (const WindowEntry& other : cluster.calendar().windows()) {
    if (other.spec->queue.empty() || other.spec->queue == window.spec->queue ||
        other.end <= window.start || window.end <= other.start)
      continue;
    ServerSet both = window.servers;
    both.Keep(other.servers, /*those_in_it=*/true);
    std::vector<ServerSlot> servers;
    both.ForEach([&](ServerSlot server) { servers.push_back(server); });
    if (servers.empty()) continue;
    return Error(absl::StatusCode::kFailedPrecondition,
                 {"ALREADY_BOOKED", "queue", window.spec->queue},
                 absl::StrCat("window \"", other.spec->name, "\" books \"",
                              cluster.server(cluster.servers().Sorted(servers)[0]).name(),
                              "\" for queue \"", other.spec->queue, "\" at that time"));
  }
  return absl::OkStatus();
}

bool IsStopping(const Cluster& cluster, TaskId id) {
  const auto mark = cluster.marks().find(id);
  return mark != cluster.marks().end() && mark->second.stopping;
}

// The task, or all that its gang runs.
std::vector<TaskId> TasksThatEndWith(const Cluster& cluster, TaskId id) {
  const FrameworkSlot owner = cluster.tasks().at(id).framework;
  if (!cluster.framework(owner).in_gang()) return {id};
  std::vector<TaskId> ids;
  for (const FrameworkSlot member : MembersOf(cluster, owner)) {
    std::ranges::copy_if(cluster.framework(member).tasks, std::back_inserter(ids),
                         [&](TaskId each) { return !IsStopping(cluster, each); });
  }
  return ids;
}

}  // namespace

absl::Status PutWindows(Draft& draft, const std::vector<Window>& windows) {
  const Cluster& cluster = draft.cluster();
  std::vector<Window> puts;
  std::vector<std::string> removals;
  std::vector<std::string> fields;
  for (std::size_t i = 0; i < windows.size(); ++i) {
    const Window& window = windows[i];
    const WindowEntry* old = cluster.calendar().Find(window.name);
    if (window.end_time <= draft.plan().time) {
      if (old != nullptr) removals.push_back(window.name);
    } else if (old == nullptr || *old->spec != window) {
      fields.push_back(absl::StrCat("windows[", i, "]"));
      FAIRFILL_RETURN_IF_ERROR(Within(fields.back(), CheckNames(cluster, window)));
      puts.push_back(window);
    }
  }
  draft.ChangeWindows(puts, removals);
  if (cluster.calendar().windows().size() > limits::kWindows)
    return OverLimit("windows", limits::kWindows, "windows in the cluster");
  for (std::size_t i = 0; i < puts.size(); ++i) {
    FAIRFILL_RETURN_IF_ERROR(
        Within(fields[i], CheckBooking(cluster, *cluster.calendar().Find(puts[i].name))));
  }
  return absl::OkStatus();
}

absl::Status Edit(Draft& draft, const RemoveWindow& remove) {
  if (draft.cluster().calendar().Find(remove.name) == nullptr)
    return NoSuchWindow("name", remove.name);
  draft.ChangeWindows({}, {remove.name});
  return absl::OkStatus();
}

void KeepWindows(Draft& draft) {
  const Cluster& cluster = draft.cluster();
  std::vector<std::string> ended;
  for (const WindowEntry& window : cluster.calendar().windows()) {
    if (window.end <= draft.now()) ended.push_back(window.spec->name);
  }
  draft.ChangeWindows({}, ended);
  for (const WindowEntry& window : cluster.calendar().windows()) {
    if (window.start - cluster.longest_grace_period() > draft.now()) break;
    const WindowEvictions evictions =
        EvictionsFor(cluster, window, AsOf::kNow, draft.now(), draft.check().spent_budgets());
    FrameworkSlot last_job = kNoSlot;
    for (const TaskId id : evictions.going) {
      const FrameworkSlot owner = cluster.tasks().at(id).framework;
      const bool is_next_job =
          std::exchange(last_job, JobOf(cluster, owner)) != JobOf(cluster, owner);
      if ((is_next_job || !cluster.framework(owner).in_gang()) && draft.PauseIfSpent()) return;
      draft.Evict(id, EndReason::kWindow);
    }
  }
}

absl::Status EnforceTimeLimits(Draft& draft) {
  const Cluster& cluster = draft.cluster();
  std::vector<TaskId> due;
  for (const auto& [expiry, id] : cluster.expiries()) {
    if (expiry > draft.now()) break;
    due.push_back(id);
  }
  EndedTasks ended;
  for (const TaskId first : due) {
    if (!cluster.tasks().contains(first) || IsStopping(cluster, first)) continue;
    if (draft.PauseIfSpent()) break;
    for (const TaskId id : TasksThatEndWith(cluster, first)) {
      ++ended[cluster.framework(cluster.tasks().at(id).framework).name()];
      draft.Expire(id);
    }
  }
  return CountAsDone(draft, ended);
}

}  // namespace fairfill
