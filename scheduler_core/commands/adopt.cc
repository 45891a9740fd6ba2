#include <bit>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/errors.h"
#include "scheduler_core/cluster/describe.h"
#include "scheduler_core/cluster/replay.h"
#include "scheduler_core/commands/edits.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"

namespace fairfill {
namespace {

absl::StatusOr<Units> ReadUnits(const Cluster& cluster, const Assignment& tasks,
                                const Devices& devices) {
  const Demand& demand = cluster.DemandOf(tasks.framework);
  for (const auto& [name, indexes] : devices) {
    const auto invalid = [&, &resource = name, &units = indexes](const std::string& cause) {
      return InvalidField("devices." + resource, absl::StrJoin(units, ","), cause);
    };
    const ResourceSlot resource = cluster.resources().Find(name);
    const Milli amount = AmountOf(demand, resource);
    if (amount == 0) return invalid("the framework needs none of this resource");
    if (cluster.server(tasks.server).room.capacity().UnitsOf(resource) == nullptr)
      return invalid("the server has no such devices");
    const std::optional<Units> units = ToUnits(cluster, {{name, indexes}}, demand);
    const std::int64_t needed = (amount + kMilliPerUnit - 1) / kMilliPerUnit;
    if (!units || std::popcount((*units)[0].indexes) != needed || std::ssize(indexes) != needed) {
      return invalid(absl::StrCat("must be ", needed, needed == 1 ? " unit" : " different units",
                                  " from 0 to ", limits::kDeviceUnits - 1));
    }
  }
  return *ToUnits(cluster, devices, demand);
}

absl::Status AdoptReported(Draft& draft, const Adopt::Tasks& reported) {
  const Cluster& cluster = draft.cluster();
  const Assignment tasks = {cluster.frameworks().Find(reported.framework),
                            cluster.servers().Find(reported.server), reported.count};
  if (tasks.framework == kNoSlot) return NoSuchFramework("framework", reported.framework);
  if (tasks.server == kNoSlot) return NoSuchServer("server", reported.server);
  FAIRFILL_ASSIGN_OR_RETURN(const Units units, ReadUnits(cluster, tasks, reported.devices));
  return Within("count", AdoptTasks(draft, tasks, units));
}

}  // namespace

absl::Status AdoptTasks(Draft& draft, const Assignment& tasks, const Units& given) {
  const Cluster& cluster = draft.cluster();
  if (tasks.tasks <= 0) return absl::OkStatus();
  if (tasks.tasks > draft.task_allowance())
    return OverLimit("", draft.limits().cluster_tasks, "tasks in the cluster");
  if (!CanRecord(cluster, tasks.framework, tasks.server, tasks.tasks))
    return InvalidField("", absl::StrCat(tasks.tasks),
                        "would take the server's use of a resource past 2Pi");
  const Room& unused = cluster.server(tasks.server).room.unused();
  for (std::int64_t i = 0; i < tasks.tasks; ++i)
    draft.Adopt(tasks.framework, tasks.server,
                unused.ChooseUnits(cluster.DemandOf(tasks.framework), given));
  return absl::OkStatus();
}

absl::Status Edit(Draft& draft, const Adopt& adopt) {
  std::int64_t total = 0;
  for (std::size_t i = 0; i < adopt.tasks.size(); ++i) {
    const std::string field = absl::StrCat("tasks[", i, "]");
    FAIRFILL_RETURN_IF_ERROR(
        ValidateRange(field + ".count", adopt.tasks[i].count, 0, limits::kAdoptedTasks));
    total += adopt.tasks[i].count;
    if (total > limits::kAdoptedTasks) return OverLimit("tasks", limits::kAdoptedTasks, "tasks");
    FAIRFILL_RETURN_IF_ERROR(Within(field, AdoptReported(draft, adopt.tasks[i])));
  }
  return absl::OkStatus();
}

}  // namespace fairfill
