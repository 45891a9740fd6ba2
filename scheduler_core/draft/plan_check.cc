#include "scheduler_core/draft/plan_check.h"

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/cluster/job.h"

namespace fairfill {
namespace {

absl::Status Refuse(const std::string& fault) {
  return Error(
      absl::StatusCode::kInternal, {"PLAN_REFUSED"},
      absl::StrCat("nothing was changed, because the plan ", fault, "; this is a bug in fairfill"));
}

// A gang that its owner has left in part may still have its remaining tasks moved.
bool StartsInPart(const Plan& plan, TaskId first_id, const Cluster& after, FrameworkSlot slot) {
  if (!IsBelowMinimum(after, slot)) return false;
  absl::flat_hash_set<std::string_view> names;
  for (const FrameworkSlot member : MembersOf(after, slot)) {
    const FrameworkEntry& framework = after.framework(member);
    if (!framework.tasks.empty() && *framework.tasks.begin() < first_id) return false;
    names.insert(framework.name());
  }
  return std::none_of(plan.changes.begin(), plan.changes.end(), [&](const Change& change) {
    const auto* end = std::get_if<TaskEnded>(&change);
    return end != nullptr && end->id < first_id && names.contains(end->framework);
  });
}

}  // namespace

absl::Status CheckPlan(const Plan& plan, TaskId first_id, const Cluster& after) {
  TaskId least_id = first_id;
  auto task = after.tasks().lower_bound(first_id);
  absl::flat_hash_set<FrameworkSlot> receivers;
  for (const Change& change : plan.changes) {
    const auto* grant = std::get_if<TaskGranted>(&change);
    if (grant == nullptr) continue;
    if (grant->id < least_id) return Refuse(absl::StrCat("gave out the id ", grant->id, " twice"));
    least_id = grant->id + 1;
    while (task != after.tasks().end() && task->first < grant->id) ++task;
    if (grant->adopted || task == after.tasks().end() || task->first != grant->id) continue;
    const auto [framework, server, start] = task->second;
    if (after.server(server).room.unused().IsOverbookedBy(after.DemandOf(framework),
                                                          after.UnitsOf(grant->id))) {
      return Refuse(absl::StrCat("overbooked the server \"", grant->server, "\""));
    }
    if (const FrameworkEntry& entry = after.framework(framework);
        entry.in_gang() || entry.queue != kRootQueue)
      receivers.insert(framework);
  }
  for (const FrameworkSlot slot : receivers) {
    const std::string& name = after.framework(slot).name();
    if (AllowedByLimits(after, slot, Counting::kRunning) < 0)
      return Refuse(absl::StrCat("took \"", name, "\" past the limit of a queue"));
    if (StartsInPart(plan, first_id, after, slot))
      return Refuse(absl::StrCat("started the gang of \"", name, "\" in part"));
  }
  return absl::OkStatus();
}

}  // namespace fairfill
