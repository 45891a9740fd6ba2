#include "server/access/ownership.h"

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "server/access/tenants.h"

namespace fairfill::server {
namespace {

using CallerPtr = std::shared_ptr<const Caller>;

absl::Status NotOwner(const Caller& caller, const char* field, std::string_view framework) {
  return Denied(caller, "act for this framework", field, framework);
}

absl::Status CheckOwner(const Caller& caller, const Framework& framework, const char* field) {
  const bool owns = caller.role == Role::kTenant ? OwnsQueue(caller, framework.queue)
                                                 : caller.frameworks.contains(framework.name);
  return owns ? absl::OkStatus() : NotOwner(caller, field, framework.name);
}

// A framework that does not exist is left for the planner to report.
absl::StatusOr<StateCheck> OwnerOf(
    const CallerPtr& caller, const std::string& name, const char* field,
    std::function<absl::Status(const Framework&, const Cluster&)> also = {}) {
  if (caller->role != Role::kTenant) {
    if (caller->frameworks.contains(name)) return StateCheck();
    return NotOwner(*caller, field, name);
  }
  return StateCheck([caller, name, field, also = std::move(also)](const Cluster& cluster) {
    const FrameworkSlot slot = cluster.frameworks().Find(name);
    if (slot == kNoSlot) return absl::OkStatus();
    const Framework& framework = *cluster.framework(slot).spec;
    FAIRFILL_RETURN_IF_ERROR(CheckOwner(*caller, framework, field));
    return also ? also(framework, cluster) : absl::OkStatus();
  });
}

// A task that is stopping keeps its room, and nothing else is evicted in its place. A caller who
// could move its deadline again and again would keep that room for ever.
absl::Status CheckGracePeriod(const Caller& caller, const Release& release,
                              const Cluster& cluster) {
  if (release.grace_period > kLongestProtection) {
    return Denied(caller,
                  "take over " + absl::FormatDuration(kLongestProtection) + " to stop a task",
                  "grace_period", absl::FormatDuration(release.grace_period));
  }
  const absl::flat_hash_set<TaskId> ids(release.task_ids.begin(), release.task_ids.end());
  for (const auto& [deadline, id] : cluster.deadlines()) {
    const auto& task = cluster.tasks().find(id)->second;
    const bool is_named =
        ids.empty()
            ? cluster.framework(task.framework).name() == release.framework &&
                  (release.server.empty() || cluster.server(task.server).name() == release.server)
            : ids.contains(id);
    if (!is_named) continue;
    return Denied(caller,
                  absl::StrCat("move the deadline of task ", id, ", which is in its grace period"),
                  "grace_period", absl::FormatDuration(release.grace_period));
  }
  return absl::OkStatus();
}

struct Rules {
  absl::StatusOr<StateCheck> operator()(const Apply& apply) const {
    FAIRFILL_RETURN_IF_ERROR(CheckTenantSpec(*caller, apply.spec));
    return StateCheck([tenant = caller, jobs = apply.spec.frameworks](const Cluster& cluster) {
      return CheckTenantJobs(*tenant, jobs, cluster);
    });
  }

  absl::StatusOr<StateCheck> operator()(const RemoveFramework& remove) const {
    return OwnerOf(caller, remove.name, "name");
  }

  absl::StatusOr<StateCheck> operator()(const Heartbeat& heartbeat) const {
    return OwnerOf(caller, heartbeat.framework, "framework");
  }

  absl::StatusOr<StateCheck> operator()(const SetMaxTasks& set) const {
    return OwnerOf(
        caller, set.framework, "framework",
        [tenant = caller, max_tasks = set.max_tasks](const Framework& job, const Cluster& cluster) {
          return CheckTenantResize(*tenant, job, max_tasks, cluster);
        });
  }

  absl::StatusOr<StateCheck> operator()(const Release& release) const {
    FAIRFILL_ASSIGN_OR_RETURN(StateCheck owns, OwnerOfTasks(release));
    if (release.grace_period <= absl::ZeroDuration()) return owns;
    return StateCheck([owner = caller, owns = std::move(owns), release](const Cluster& cluster) {
      if (owns) FAIRFILL_RETURN_IF_ERROR(owns(cluster));
      return CheckGracePeriod(*owner, release, cluster);
    });
  }

  // With a framework named, the planner refuses the ids of any other.
  absl::StatusOr<StateCheck> OwnerOfTasks(const Release& release) const {
    if (!release.framework.empty()) return OwnerOf(caller, release.framework, "framework");
    return StateCheck([owner = caller, ids = release.task_ids](const Cluster& cluster) {
      for (const TaskId id : ids) {
        const auto task = cluster.tasks().find(id);
        if (task == cluster.tasks().end()) continue;
        FAIRFILL_RETURN_IF_ERROR(
            CheckOwner(*owner, *cluster.framework(task->second.framework).spec, "task_ids"));
      }
      return absl::OkStatus();
    });
  }

  // With a policy or a step of its choosing, a caller could take more than its share.
  absl::StatusOr<StateCheck> operator()(const Allocate& allocate) const {
    const FillOptions& options = allocate.options;
    if (options.policy.empty() && options.seed == 0 && options.step <= 1) return StateCheck();
    return Denied(*caller, "choose how to fill", "options");
  }

  absl::StatusOr<StateCheck> operator()(const auto& /*command*/) const {
    return Denied(*caller, "do what only an admin may");
  }

  const CallerPtr& caller;
};

}  // namespace

absl::StatusOr<StateCheck> Authorize(const CallerPtr& caller, const Command& command) {
  if (caller->role == Role::kAdmin) return StateCheck();
  return std::visit(Rules{caller}, command);
}

}  // namespace fairfill::server
