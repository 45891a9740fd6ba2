#include "scheduler_core/reallocate/victims.h"

namespace fairfill {

std::int64_t TasksOf(const std::vector<Victim>& victims) {
  std::int64_t tasks = 0;
  for (const Victim& victim : victims) tasks += std::ssize(victim.tasks);
  return tasks;
}

std::vector<Rings::Bid> BidsFor(const Trial& trial, FrameworkSlot receiver,
                                const std::vector<Victim>& victims) {
  std::vector<Rings::Bid> bids;
  bids.reserve(victims.size());
  for (const Victim& victim : victims)
    bids.push_back(trial.BidOf(receiver, trial.cluster().tasks().at(victim.tasks[0]).framework,
                               victim.ground));
  return bids;
}

void CountVictim(const Cluster& cluster, ServerSlot server, const Victim& victim, Room& room,
                 int change) {
  for (const TaskId id : victim.tasks) {
    const TaskEntry& task = cluster.tasks().at(id);
    if (task.server == server)
      room.Take(cluster.DemandOf(task.framework), cluster.UnitsOf(id), change);
  }
}

std::optional<Victim> WholeGang(const Trial& trial, FrameworkSlot owner, StuckReason* why) {
  Victim gang = {.tasks = {}, .is_gang = true};
  for (const FrameworkSlot member : MembersOf(trial.cluster(), owner)) {
    for (const TaskId id : trial.cluster().framework(member).tasks) {
      if (const std::optional<StuckReason> protection = trial.ProtectionOf(id, member)) {
        if (why != nullptr) *why = *protection;
        return std::nullopt;
      }
      gang.tasks.push_back(id);
    }
  }
  if (trial.BudgetsAllow(gang.tasks)) return gang;
  if (why != nullptr) *why = StuckReason::kMaxEvicting;
  return std::nullopt;
}

std::optional<Victim> FindVictimOf(const Trial& trial, const YieldOrder& order, const Claim& claim,
                                   FrameworkSlot owner, ResourceSet lacking) {
  const TaskChanges none;
  const EvictionGround ground = order.GroundForTask(claim, owner, {none, kNoSlot, lacking});
  if (ground == EvictionGround::kNone) {
    const EvictionGround for_gang = order.GroundForGang(claim, owner, {none, kNoSlot, lacking});
    std::optional<Victim> gang = for_gang == ground ? std::nullopt : WholeGang(trial, owner);
    if (gang) gang->ground = for_gang;
    return gang;
  }
  const absl::btree_set<TaskId>& tasks = trial.cluster().framework(owner).tasks;
  const auto newest = std::find_if(tasks.rbegin(), tasks.rend(),
                                   [&](TaskId id) { return !trial.ProtectionOf(id, owner); });
  return newest == tasks.rend() ? std::nullopt
                                : std::optional(Victim{{*newest}, /*is_gang=*/false, ground});
}

std::vector<Victim> DropNeedless(const Cluster& cluster, ServerSlot server,
                                 std::vector<Victim> victims, Room& room,
                                 absl::FunctionRef<bool(const Victim& staying)> suffices) {
  std::vector<Victim> needed;
  for (auto victim = victims.rbegin(); victim != victims.rend(); ++victim) {
    CountVictim(cluster, server, *victim, room, 1);
    if (suffices(*victim)) continue;
    CountVictim(cluster, server, *victim, room, -1);
    needed.push_back(std::move(*victim));
  }
  return needed;
}

std::vector<TaskId> NewestFirst(const Cluster& cluster, ServerSlot server) {
  const ServerEntry& entry = cluster.server(server);
  std::vector<TaskId> ids;
  for (const OwnedTask& task : entry.tasks) {
    if (const TaskId id = task.id; !entry.marked.contains(id)) ids.push_back(id);
  }
  std::sort(ids.begin(), ids.end(), std::greater<>());
  return ids;
}

}  // namespace fairfill
