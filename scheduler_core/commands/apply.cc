#include <numeric>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/cluster/job.h"
#include "scheduler_core/commands/calendar.h"
#include "scheduler_core/commands/edits.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/queue_path.h"
#include "scheduler_core/model/validate.h"
#include "scheduler_core/reserve/reconcile.h"

namespace fairfill {
namespace {

void DropZeros(Resources& amounts) {
  std::erase_if(amounts, [](const auto& entry) { return entry.second == 0; });
}

// Each resource widens every server's row, so this is checked before any is added.
absl::Status CheckResourceCount(const ClusterSpec& spec) {
  absl::flat_hash_set<std::string_view> names;
  const auto count = [&](const Resources& amounts, bool zeros_too = false) {
    for (const auto& [name, amount] : amounts) {
      if (amount != 0 || zeros_too) names.insert(name);
    }
  };
  for (const Server& server : spec.servers) count(server.capacity);
  for (const Framework& framework : spec.frameworks) count(framework.demand);
  for (const Queue& queue : spec.queues) {
    count(queue.guarantee);
    count(queue.limit, /*zeros_too=*/true);
  }
  if (names.size() <= limits::kResources) return absl::OkStatus();
  return OverLimit("", limits::kResources, "resources in the cluster");
}

// Parents come before their children, and of frameworks that arrive together the first by name is
// the first to arrive.
template <typename Item>
std::vector<std::size_t> InOrderOfName(const std::vector<Item>& items) {
  std::vector<std::size_t> positions(items.size());
  std::iota(positions.begin(), positions.end(), 0);
  std::sort(positions.begin(), positions.end(),
            [&](std::size_t a, std::size_t b) { return items[a].name < items[b].name; });
  return positions;
}

void PutIfChanged(Draft& draft, Queue queue) {
  const Cluster& cluster = draft.cluster();
  const std::string_view parent = ParentPath(queue.name);
  if (cluster.queues().Find(parent) == kNoSlot) PutIfChanged(draft, Queue{std::string(parent)});
  DropZeros(queue.guarantee);
  const QueueSlot slot = cluster.queues().Find(queue.name);
  if (slot == kNoSlot || *cluster.queue(slot).spec != queue) draft.PutQueue(std::move(queue));
}

// For tasks that ran there before it listed the resource. The largest are the hardest to fit.
void GiveUnitsToRunningTasks(Draft& draft, ServerSlot server) {
  const Cluster& cluster = draft.cluster();
  const ServerEntry& entry = cluster.server(server);
  if (!entry.room.capacity().has_devices()) return;
  std::vector<std::pair<Milli, TaskId>> largest_first;
  for (const OwnedTask& task : entry.tasks) {
    Milli largest = 0;
    for (const Need& need : cluster.DemandOf(task.framework)) {
      if (entry.room.capacity().UnitsOf(need.resource) != nullptr)
        largest = std::max(largest, need.amount);
    }
    if (largest > 0) largest_first.emplace_back(-largest, TaskId{task.id});
  }
  std::sort(largest_first.begin(), largest_first.end());
  for (const auto& [size, id] : largest_first) {
    const Units units = entry.room.unused().ChooseUnits(
        cluster.DemandOf(cluster.tasks().at(id).framework), cluster.UnitsOf(id));
    if (units != cluster.UnitsOf(id)) draft.SetUnits(id, units);
  }
}

absl::Status CheckRuleCount(const Cluster& cluster) {
  if (cluster.topology().partitions_in_use() * cluster.servers().size() >
      limits::kPartitionsTimesServers) {
    return OverLimit("", limits::kPartitionsTimesServers,
                     "pairs of a server and a topology label or preference");
  }
  if (cluster.shapes().eligibility().size() * cluster.servers().size() <=
      limits::kRulesTimesServers)
    return absl::OkStatus();
  return OverLimit("", limits::kRulesTimesServers, "pairs of a server and a placement rule");
}

// A queue that is past its max_jobs, because that was lowered, may keep and change what it has. So
// only one that the Apply leaves with more frameworks than before is refused.
class MaxJobsCheck {
 public:
  MaxJobsCheck(const Cluster& cluster, const std::vector<Framework>& frameworks)
      : cluster_(cluster) {
    for (const Framework& framework : frameworks) {
      for (QueueSlot slot = cluster.queues().Find(framework.queue); slot != kNoSlot;
           slot = cluster.queue(slot).parent) {
        const QueueEntry& queue = cluster.queue(slot);
        if (queue.spec->max_jobs) jobs_before_.emplace(queue.name(), queue.contents.frameworks);
      }
    }
  }

  absl::Status Finish() const {
    for (const auto& [name, before] : jobs_before_) {
      const QueueEntry& queue = cluster_.queue(cluster_.queues().Find(name));
      const std::int64_t most = queue.spec->max_jobs.value_or(kUnlimited);
      if (queue.contents.frameworks <= std::max(before, most)) continue;
      return OverLimit("frameworks", most,
                       absl::StrCat("frameworks in queue \"", name, "\", which is its max_jobs"));
    }
    return absl::OkStatus();
  }

 private:
  const Cluster& cluster_;
  absl::btree_map<std::string, std::int64_t> jobs_before_;
};

absl::Status CheckGangSize(const Cluster& cluster, FrameworkSlot slot, const std::string& field) {
  const auto members = MembersOf(cluster, slot);
  if (members.size() > limits::kGangMembers)
    return OverLimit(field, limits::kGangMembers, "frameworks in one gang");
  std::int64_t tasks = 0;
  for (const FrameworkSlot member : members) tasks += cluster.framework(member).spec->min_tasks;
  if (tasks <= limits::kGangTasks) return absl::OkStatus();
  return OverLimit(field, limits::kGangTasks, "tasks that one gang needs");
}

// A job that asked before the ceiling was lowered may stay, and its later tasks get the ceiling.
absl::Status CheckMaxRuntime(const Cluster& cluster, const Framework& framework) {
  if (framework.max_runtime == absl::ZeroDuration() ||
      cluster.queues().MaxRuntimeOf(framework) == framework.max_runtime)
    return absl::OkStatus();
  if (const FrameworkSlot slot = cluster.frameworks().Find(framework.name); slot != kNoSlot) {
    const Framework& old = *cluster.framework(slot).spec;
    if (old.max_runtime == framework.max_runtime && old.queue == framework.queue)
      return absl::OkStatus();
  }
  const Queue& queue =
      *cluster.queue(cluster.queues().StrictestOnTime(cluster.queues().Find(framework.queue))).spec;
  return InvalidField("max_runtime", absl::FormatDuration(framework.max_runtime),
                      absl::StrCat("must not exceed ", absl::FormatDuration(queue.max_runtime),
                                   ", which is the max_runtime of queue \"", queue.name, "\""));
}

absl::Status PutFrameworks(Draft& draft, const std::vector<Framework>& frameworks) {
  const Cluster& cluster = draft.cluster();
  const MaxJobsCheck max_jobs(cluster, frameworks);
  for (const std::size_t i : InOrderOfName(frameworks)) {
    FAIRFILL_RETURN_IF_ERROR(
        Within(absl::StrCat("frameworks[", i, "]"), PutIfChanged(draft, frameworks[i])));
    if (cluster.frameworks().size() > limits::kFrameworks)
      return OverLimit("frameworks", limits::kFrameworks, "frameworks in the cluster");
    FAIRFILL_RETURN_IF_ERROR(CheckRuleCount(cluster));
    if (!frameworks[i].gang.empty()) {
      FAIRFILL_RETURN_IF_ERROR(CheckGangSize(cluster, cluster.frameworks().Find(frameworks[i].name),
                                             absl::StrCat("frameworks[", i, "].gang")));
    }
  }
  return max_jobs.Finish();
}

// The tasks are counted before any is adopted, so that too many are refused at once.
absl::Status AdoptRunning(Draft& draft, const std::vector<Framework>& frameworks) {
  const Cluster& cluster = draft.cluster();
  const auto field_of = [&](const Framework& framework) {
    return absl::StrCat("frameworks[", &framework - frameworks.data(), "].running");
  };
  std::vector<std::pair<const Framework*, Assignment>> missing;
  std::int64_t total = 0;
  for (const Framework& framework : frameworks) {
    for (const auto& [name, running] : framework.running) {
      Assignment tasks = {cluster.frameworks().Find(framework.name), cluster.servers().Find(name)};
      if (tasks.server == kNoSlot) return NoSuchServer(field_of(framework), name);
      tasks.tasks = running - std::ssize(cluster.server(tasks.server).TasksOf(tasks.framework));
      if (tasks.tasks <= 0) continue;
      total += tasks.tasks;
      if (total > draft.task_allowance()) {
        return OverLimit(field_of(framework) + "." + name, draft.limits().cluster_tasks,
                         "tasks in the cluster");
      }
      missing.emplace_back(&framework, tasks);
    }
  }
  for (const auto& [framework, tasks] : missing) {
    if (const absl::Status status = AdoptTasks(draft, tasks, {}); !status.ok())
      return Within(field_of(*framework) + "." + cluster.server(tasks.server).name(), status);
  }
  return absl::OkStatus();
}

}  // namespace

void PutIfChanged(Draft& draft, Server server) {
  const Cluster& cluster = draft.cluster();
  const ServerSlot slot = cluster.servers().Find(server.name);
  const std::shared_ptr<const Server> old = slot == kNoSlot ? nullptr : cluster.server(slot).spec;
  DropZeros(server.capacity);
  if (!server.state) server.state = old ? old->state : ServerState::kActive;
  if (old && *old == server) return;
  const auto is_new_device = [&](const std::string& name) {
    return old->capacity.contains(name) != server.capacity.contains(name);
  };
  if (old && (old->devices != server.devices ||
              std::any_of(server.devices.begin(), server.devices.end(), is_new_device)))
    CancelReservationsOn(draft, slot);
  draft.PutServer(std::move(server));
  if (old) GiveUnitsToRunningTasks(draft, slot);
}

absl::Status PutIfChanged(Draft& draft, Framework framework) {
  const Cluster& cluster = draft.cluster();
  DropZeros(framework.demand);
  framework.running.clear();
  if (cluster.queues().Find(framework.queue) == kNoSlot)
    return NoSuchQueue("queue", framework.queue);
  FAIRFILL_RETURN_IF_ERROR(CheckMaxRuntime(cluster, framework));
  const FrameworkSlot slot = cluster.frameworks().Find(framework.name);
  if (slot != kNoSlot) {
    const FrameworkEntry& old = cluster.framework(slot);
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

absl::Status Edit(Draft& draft, const Apply& apply) {
  const ClusterSpec& spec = apply.spec;
  FAIRFILL_RETURN_IF_ERROR(Validate(spec));
  FAIRFILL_RETURN_IF_ERROR(CheckResourceCount(spec));
  const Cluster& cluster = draft.cluster();
  for (const std::size_t i : InOrderOfName(spec.queues)) {
    PutIfChanged(draft, spec.queues[i]);
    if (cluster.queues().size() - 1 > limits::kQueues)
      return OverLimit("queues", limits::kQueues, "queues in the cluster");
    FAIRFILL_RETURN_IF_ERROR(CheckRuleCount(cluster));
  }
  for (const Server& server : spec.servers) {
    PutIfChanged(draft, server);
    if (cluster.servers().size() > limits::kServers)
      return OverLimit("servers", limits::kServers, "servers in the cluster");
    FAIRFILL_RETURN_IF_ERROR(CheckRuleCount(cluster));
  }
  FAIRFILL_RETURN_IF_ERROR(PutWindows(draft, spec.windows));
  FAIRFILL_RETURN_IF_ERROR(PutFrameworks(draft, spec.frameworks));
  if (cluster.resources().size() > limits::kResources)
    return OverLimit("", limits::kResources, "resources in the cluster");
  return AdoptRunning(draft, spec.frameworks);
}

}  // namespace fairfill
