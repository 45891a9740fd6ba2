#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/commands/edits.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"

namespace fairfill {
namespace {

absl::Status CheckForm(const Release& release) {
  if (release.task_ids.size() > limits::kReleasedIds)
    return OverLimit("task_ids", limits::kReleasedIds, "ids");
  if (release.count.value_or(0) < 0) {
    return InvalidField("count", absl::StrCat(*release.count), "must not be negative");
  }
  if (release.task_ids.empty() && release.framework.empty()) {
    return InvalidField("framework", "", "name a framework, or give task_ids");
  }
  if (!release.task_ids.empty() && (release.count || !release.server.empty())) {
    return InvalidField(release.count ? "count" : "server", "", "cannot be given with task_ids");
  }
  return ValidateDuration("grace_period", release.grace_period);
}

absl::StatusOr<std::vector<TaskId>> ById(const Cluster& cluster, const Release& release) {
  std::vector<TaskId> ids;
  for (const TaskId id : release.task_ids) {
    const auto task = cluster.tasks().find(id);
    if (task == cluster.tasks().end()) continue;
    if (!release.framework.empty() &&
        cluster.framework(task->second.framework).name() != release.framework) {
      return Error(absl::StatusCode::kFailedPrecondition,
                   {"WRONG_OWNER", "task_ids", absl::StrCat(id)},
                   "the task belongs to another framework");
    }
    ids.push_back(id);
  }
  return ids;
}

absl::StatusOr<std::vector<TaskId>> ByFramework(const Cluster& cluster, const Release& release) {
  const FrameworkSlot slot = cluster.frameworks().Find(release.framework);
  if (slot == kNoSlot) return NoSuchFramework("framework", release.framework);
  const FrameworkEntry& framework = cluster.framework(slot);
  const std::int64_t count = release.count.value_or(kUnlimited);
  std::vector<TaskId> ids;
  if (!release.server.empty()) {
    const ServerSlot server = cluster.servers().Find(release.server);
    if (server == kNoSlot) return NoSuchServer("server", release.server);
    ids = cluster.server(server).TasksOf(slot);
    std::reverse(ids.begin(), ids.end());
  } else {
    const std::int64_t candidates = !framework.marked.empty() ? kUnlimited : count;
    std::copy_n(framework.tasks.rbegin(), std::min(candidates, framework.task_count),
                std::back_inserter(ids));
  }
  if (!framework.marked.empty()) {
    std::stable_partition(ids.begin(), ids.end(),
                          [&](TaskId id) { return cluster.marks().contains(id); });
  }
  // To stop two tasks is to stop two more.
  if (release.count && release.grace_period > absl::ZeroDuration()) {
    std::erase_if(ids, [&](TaskId id) {
      return framework.marked.contains(id) && cluster.marks().at(id).stopping;
    });
  }
  ids.resize(std::min(count, std::ssize(ids)));
  return ids;
}

}  // namespace

absl::Status Edit(Draft& draft, const Release& release) {
  const Cluster& cluster = draft.cluster();
  FAIRFILL_RETURN_IF_ERROR(CheckForm(release));
  FAIRFILL_ASSIGN_OR_RETURN(std::vector<TaskId> ids, release.task_ids.empty()
                                                         ? ByFramework(cluster, release)
                                                         : ById(cluster, release));
  std::sort(ids.begin(), ids.end());
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());

  EndedTasks completed;
  for (const TaskId id : ids) {
    // A task that is stopping no longer counts against max_tasks.
    const auto mark = cluster.marks().find(id);
    const bool is_stopping = mark != cluster.marks().end() && mark->second.stopping;
    if (release.completed || (is_stopping && mark->second.reason == EndReason::kTimeLimit))
      completed[cluster.framework(cluster.tasks().at(id).framework).name()] += is_stopping ? 0 : 1;
    if (release.grace_period > absl::ZeroDuration()) {
      draft.Stop(id, release.grace_period);
    } else {
      draft.Release(id, release.completed);
    }
  }
  return CountAsDone(draft, completed);
}

absl::Status CountAsDone(Draft& draft, const EndedTasks& ended) {
  const Cluster& cluster = draft.cluster();
  for (const auto& [name, tasks] : ended) {
    const FrameworkEntry& framework = cluster.framework(cluster.frameworks().Find(name));
    const std::optional<std::int64_t> max_tasks = framework.spec->max_tasks;
    if (framework.spec->remove_when_done && framework.task_count == 0 &&
        max_tasks.value_or(0) <= tasks) {
      FAIRFILL_RETURN_IF_ERROR(Edit(draft, RemoveFramework{name}));
      continue;
    }
    if (!max_tasks) continue;
    FAIRFILL_RETURN_IF_ERROR(
        Edit(draft, SetMaxTasks{name, std::max<std::int64_t>(0, *max_tasks - tasks)}));
  }
  return absl::OkStatus();
}

}  // namespace fairfill
