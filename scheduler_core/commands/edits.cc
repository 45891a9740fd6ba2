#include "scheduler_core/commands/edits.h"

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"
#include "scheduler_core/reserve/handover.h"

namespace fairfill {
namespace {

void DropZeros(Resources& amounts) {
  std::erase_if(amounts, [](const auto& entry) { return entry.second == 0; });
}

absl::Status HoldsTasks(const std::string& name, std::size_t tasks) {
  return WithDetail(absl::FailedPreconditionError(absl::StrCat(
                        "\"", name, "\" holds ", tasks, tasks == 1 ? " task" : " tasks",
                        "; release them first, or remove it with force")),
                    {"HOLDS_TASKS", "name", name});
}

// Each resource widens every server's row, so this is checked before any is added.
absl::Status CheckResourceCount(const ClusterSpec& spec) {
  absl::flat_hash_set<std::string_view> names;
  const auto count = [&](const Resources& amounts) {
    for (const auto& [name, amount] : amounts) {
      if (amount != 0) names.insert(name);
    }
  };
  for (const Server& server : spec.servers) count(server.capacity);
  for (const Framework& framework : spec.frameworks) count(framework.demand);
  if (names.size() <= limits::kResources) return absl::OkStatus();
  return OverLimit("", limits::kResources, "resources in the cluster");
}

void PutIfChanged(Draft& draft, Server server) {
  const ServerSlot slot = draft.cluster().servers().Find(server.name);
  const Server* old = slot == kNoSlot ? nullptr : draft.cluster().server(slot).spec.get();
  DropZeros(server.capacity);
  if (!server.state) server.state = old != nullptr ? old->state : ServerState::kActive;
  if (old == nullptr || *old != server) draft.PutServer(std::move(server));
}

absl::Status PutIfChanged(Draft& draft, Framework framework) {
  DropZeros(framework.demand);
  const FrameworkSlot slot = draft.cluster().frameworks().Find(framework.name);
  if (slot != kNoSlot) {
    const FrameworkEntry& old = draft.cluster().framework(slot);
    if (*old.spec == framework) return absl::OkStatus();
    const bool new_demand = old.spec->demand != framework.demand;
    if (new_demand && old.task_count > 0) {
      return Error(
          absl::StatusCode::kFailedPrecondition, {"DEMAND_IN_USE", "demand"},
          absl::StrCat("cannot change while \"", framework.name, "\" holds ", old.task_count,
                       old.task_count == 1 ? " task" : " tasks", "; release them first"));
    }
    if (new_demand || framework.min_tasks > old.spec->min_tasks) {
      draft.DropReservations(slot, ReservationKind::kHandover);
      draft.DropReservations(slot, ReservationKind::kHoldBack);
    }
    if (old.lease_expired && framework.lease == absl::ZeroDuration())
      draft.SetLeaseExpired(slot, false);
  }
  draft.PutFramework(std::move(framework));
  return absl::OkStatus();
}

}  // namespace

absl::Status Edit(Draft& draft, const Apply& apply) {
  const ClusterSpec& spec = apply.spec;
  FAIRFILL_RETURN_IF_ERROR(Validate(spec));
  FAIRFILL_RETURN_IF_ERROR(CheckResourceCount(spec));
  const Cluster& cluster = draft.cluster();
  for (const Server& server : spec.servers) {
    PutIfChanged(draft, server);
    if (cluster.servers().size() > limits::kServers) {
      return OverLimit("servers", limits::kServers, "servers in the cluster");
    }
  }
  for (std::size_t i = 0; i < spec.frameworks.size(); ++i) {
    FAIRFILL_RETURN_IF_ERROR(
        Within(absl::StrCat("frameworks[", i, "]"), PutIfChanged(draft, spec.frameworks[i])));
    if (cluster.frameworks().size() > limits::kFrameworks) {
      return OverLimit("frameworks", limits::kFrameworks, "frameworks in the cluster");
    }
  }
  if (cluster.resources().size() <= limits::kResources) return absl::OkStatus();
  return OverLimit("", limits::kResources, "resources in the cluster");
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
  for (const TaskId id : ids) draft.End(id, EndReason::kRemoved);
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
