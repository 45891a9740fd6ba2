#include "scheduler_core/reallocate/move.h"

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
  return trial.draft().task_allowance() >= TasksIn(request) &&
         Grant(trial.draft(), placer.Place(request));
}

}  // namespace fairfill
