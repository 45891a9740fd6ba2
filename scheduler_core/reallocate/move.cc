#include "scheduler_core/reallocate/move.h"

#include "scheduler_core/rules/rules.h"

namespace fairfill {

Request RevokeToMove(Trial& trial, const Victim& victim, EndReason reason,
                     FrameworkSlot for_framework) {
  const Cluster& cluster = trial.cluster();
  Request before;
  for (const FrameworkSlot member :
       MembersOf(cluster, cluster.tasks().at(victim.tasks[0]).framework))
    before.push_back({member, cluster.framework(member).task_count});
  for (const TaskId id : victim.tasks) {
    trial.Revoke(id, reason, for_framework,
                 victim.is_gang ? Trial::Cause::kWholeGang : Trial::Cause::kMove);
  }
  Request request;
  for (const auto& [slot, tasks_before] : before) {
    const FrameworkEntry& member = cluster.framework(slot);
    const std::int64_t lost = std::min(tasks_before, member.max_tasks) - member.task_count;
    if (const std::int64_t tasks = std::max(lost, member.missing()); tasks > 0)
      request.push_back({slot, tasks});
  }
  return request;
}

bool PlaceAgain(Trial& trial, Placer& placer, const Request& request) {
  if (request.empty()) return true;
  Draft& draft = trial.draft();
  if (!IsAllowed(trial.cluster(), request) || draft.task_allowance() < TasksIn(request))
    return false;
  placer.Refresh(draft.changed());
  const std::vector<Assignment> places = placer.Place(request);
  for (const Assignment& place : places) draft.Grant(place);
  return !places.empty();
}

}  // namespace fairfill
