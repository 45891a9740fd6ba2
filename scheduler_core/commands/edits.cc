#include "scheduler_core/commands/edits.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/model/validate.h"
#include "scheduler_core/reserve/reconcile.h"
#include "scheduler_core/reserve/sparing.h"

namespace fairfill {
namespace {

absl::Status HoldsTasks(const std::string& name, std::size_t tasks) {
  return WithDetail(absl::FailedPreconditionError(absl::StrCat(
                        "\"", name, "\" holds ", tasks, tasks == 1 ? " task" : " tasks",
                        "; release them first, or remove it with force")),
                    {"HOLDS_TASKS", "name", name});
}

}  // namespace

absl::Status Edit(Draft& draft, const RemoveQueue& remove) {
  const Cluster& cluster = draft.cluster();
  const QueueSlot slot = cluster.queues().Find(remove.name);
  if (slot == kNoSlot || slot == kRootQueue) return NoSuchQueue("name", remove.name);
  const QueueEntry& queue = cluster.queue(slot);
  if (const std::size_t users = queue.frameworks.size() + queue.children.size(); users > 0) {
    const char* what = queue.children.empty()
                           ? " framework"
                           : (queue.frameworks.empty() ? " queue" : " queues and framework");
    return WithDetail(absl::FailedPreconditionError(
                          absl::StrCat("\"", remove.name, "\" has ", users, what,
                                       users == 1 ? "" : "s", " in it; move or remove them first")),
                      {"QUEUE_IN_USE", "name", remove.name});
  }
  for (const WindowEntry& window : cluster.calendar().windows()) {
    if (window.spec->queue != remove.name) continue;
    return WithDetail(
        absl::FailedPreconditionError(absl::StrCat("\"", remove.name, "\" has the window \"",
                                                   window.spec->name, "\"; remove that first")),
        {"QUEUE_IN_USE", "name", remove.name});
  }
  draft.RemoveQueue(slot);
  return absl::OkStatus();
}

absl::Status Edit(Draft& draft, const RemoveServer& remove) {
  const Cluster& cluster = draft.cluster();
  const ServerSlot slot = cluster.servers().Find(remove.name);
  if (slot == kNoSlot) return NoSuchServer("name", remove.name);
  const ServerEntry& server = cluster.server(slot);
  if (!server.tasks.empty() && !remove.force) return HoldsTasks(remove.name, server.tasks.size());

  std::vector<TaskId> ids;
  for (const OwnedTask& task : server.tasks) ids.push_back(TaskId{task.id});
  std::sort(ids.begin(), ids.end());
  for (const TaskId id : ids) {
    const FrameworkSlot owner = cluster.tasks().at(id).framework;
    const bool was_leaving = cluster.marks().contains(id);
    draft.End(id, EndReason::kRemoved);
    if (!was_leaving) SpareMovedTasks(draft, owner, 1, id);  // It may have been a replacement.
  }
  CancelReservationsOn(draft, slot);
  draft.RemoveServer(slot);
  return absl::OkStatus();
}

void Clear(Draft& draft, FrameworkSlot slot, EndReason reason) {
  const absl::btree_set<TaskId>& tasks = draft.cluster().framework(slot).tasks;
  for (const TaskId id : std::vector<TaskId>(tasks.begin(), tasks.end())) draft.End(id, reason);
  draft.DropReservations(slot, ReservationKind::kHandover);
  draft.DropReservations(slot, ReservationKind::kHoldBack);
}

absl::Status Edit(Draft& draft, const RemoveFramework& remove) {
  const FrameworkSlot slot = draft.cluster().frameworks().Find(remove.name);
  if (slot == kNoSlot) return NoSuchFramework("name", remove.name);
  const std::size_t tasks = draft.cluster().framework(slot).tasks.size();
  if (tasks > 0 && !remove.force) return HoldsTasks(remove.name, tasks);
  Clear(draft, slot, EndReason::kRemoved);
  draft.RemoveFramework(slot);
  return absl::OkStatus();
}

absl::Status Edit(Draft& draft, const SetMaxTasks& set) {
  FAIRFILL_RETURN_IF_ERROR(ValidateMaxTasks(set.max_tasks));
  const FrameworkSlot slot = draft.cluster().frameworks().Find(set.framework);
  if (slot == kNoSlot) return NoSuchFramework("framework", set.framework);
  Framework framework = *draft.cluster().framework(slot).spec;
  framework.max_tasks = set.max_tasks;
  return PutIfChanged(draft, std::move(framework));
}

absl::Status Edit(Draft& draft, const SetServerState& set) {
  const ServerSlot slot = draft.cluster().servers().Find(set.server);
  if (slot == kNoSlot) return NoSuchServer("server", set.server);
  Server server = *draft.cluster().server(slot).spec;
  server.state = set.state;
  PutIfChanged(draft, std::move(server));
  return absl::OkStatus();
}

}  // namespace fairfill
