#include "scheduler_core/check/plan_check.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/rules/protection.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

absl::Status Refusal(const std::string& fault) {
  return Error(
      absl::StatusCode::kInternal, {"PLAN_REFUSED"},
      absl::StrCat("nothing was changed, because the plan ", fault, "; this is a bug in fairfill"));
}

// What a plan has done to one gang.
struct GangOutcome {
  bool began_anew = false;       // Its first change was a grant, when it ran nothing.
  bool was_spared_anew = false;  // A task was spared when all its tasks were leaving.
  bool was_evicted_from = false;
  bool was_spared = false;
  bool has_forfeited = false;
  // By member, how its settled tasks have changed since the first eviction.
  absl::flat_hash_map<FrameworkSlot, std::int64_t> since_eviction;
};

// A gang that its owner has left below its minimum may stay so, and may have its tasks moved. But
// the plan must not take a member further below, unless it takes the whole gang.
bool IsLeftInPart(const Cluster& cluster, FrameworkSlot job, const GangOutcome& outcome,
                  TaskId first_new_id) {
  const auto members = MembersOf(cluster, job);
  const auto keeps_an_old_task = [&](FrameworkSlot slot) {
    const FrameworkEntry& member = cluster.framework(slot);
    return std::any_of(member.tasks.begin(), member.tasks.lower_bound(first_new_id),
                       [&](TaskId id) { return !member.marked.contains(id); });
  };
  if (outcome.was_evicted_from && !outcome.was_spared && EvictsWhole(cluster, job) &&
      std::ranges::any_of(members, keeps_an_old_task))
    return true;
  if (outcome.began_anew && IsBelowMinimum(cluster, job) && StartOfJob(cluster, job)) return true;
  const auto keeps_a_task = [&](FrameworkSlot slot) {
    return cluster.framework(slot).settled() > 0;
  };
  if (!SettlesBelowMinimum(cluster, job) || std::ranges::none_of(members, keeps_a_task))
    return false;
  if (outcome.has_forfeited) return outcome.was_spared_anew;
  return outcome.was_spared_anew ||
         std::ranges::any_of(outcome.since_eviction, [&](const auto& entry) {
           const FrameworkEntry& member = cluster.framework(entry.first);
           return entry.second < 0 && member.settled() < member.gang_minimum();
         });
}

}  // namespace

void PlanCheck::Refuse(const char* verb, const Assignment& tasks, const char* breach) {
  faults_.push_back(absl::StrCat(verb, " a task of \"", cluster_.framework(tasks.framework).name(),
                                 "\" on \"", cluster_.server(tasks.server).name(), "\" ", breach));
}

void PlanCheck::CheckRules(const char* verb, const Assignment& tasks, Counting counting) {
  if (const char* breach = FirstBreach(cluster_, tasks, counting)) Refuse(verb, tasks, breach);
}

void PlanCheck::NoteForGang(FrameworkSlot slot, GangChange::Kind kind, std::int64_t settled_tasks) {
  if (!cluster_.framework(slot).in_gang()) return;
  const bool is_idle = std::ranges::none_of(MembersOf(cluster_, slot), [&](FrameworkSlot member) {
    const FrameworkEntry& framework = cluster_.framework(member);
    return kind == GangChange::Kind::kSparing ? framework.is_staying() : framework.task_count > 0;
  });
  gang_changes_.push_back({slot, kind, settled_tasks, is_idle});
}

void PlanCheck::BeforeGrant(const Assignment& tasks, RoomSource source) {
  const ServerRoom& room = cluster_.server(tasks.server).room;
  const Demand& demand = cluster_.DemandOf(tasks.framework);
  CheckRules("granted", tasks, Counting::kRunning);
  if (cluster_.promised() > 0) CheckRules("granted", tasks, Counting::kSettled);
  if (!room.unused().Fits(demand, tasks)) {
    Refuse("granted", tasks, "that overbooked the server");
  } else if (!room.reservations().empty() && !room.From(source).Fits(demand, tasks)) {
    Refuse("granted", tasks, "in room that is reserved");
  }
  NoteForGang(tasks.framework, GangChange::Kind::kGrant, tasks.tasks);
}

// A promise is judged by topology only when it is granted, since it may count on other promises.
void PlanCheck::BeforeGrantOfAll(std::span<const Assignment> grant) {
  for (const TopologyBreach& breach : TopologyBreaches(cluster_, grant, Counting::kRunning))
    Refuse("granted", *breach.tasks, breach.text);
}

void PlanCheck::BeforePromise(const Assignment& promised, const Assignment& old) {
  const Assignment more = {promised.framework, promised.server, promised.tasks - old.tasks};
  NoteForGang(more.framework, GangChange::Kind::kPromise, more.tasks);
  if (more.tasks <= 0) return;
  CheckRules("promised", more, Counting::kSettled);
  const Demand& demand = cluster_.DemandOf(more.framework);
  Room room = cluster_.server(more.server).room.AfterHandovers();
  room.Give(demand, old);
  if (!room.Fits(demand, promised)) Refuse("promised", more, "that overbooked the server");
}

void PlanCheck::BeforeEviction(TaskId id, UnixMillis now) {
  const TaskEntry& task = cluster_.tasks().at(id);
  const Assignment place = {task.framework, task.server, 1};
  if (cluster_.marks().contains(id)) Refuse("evicted", place, "a second time");
  if (Protection(cluster_, task, now)) Refuse("evicted", place, "that is protected");
  if (EvictionsLeft(cluster_, task.framework, spent_) <= 0)
    Refuse("evicted", place, "past its max_evicting");
  const GroupId budget = cluster_.TiesOf(task.framework).budget;
  if (budget != kNoSlot &&
      cluster_.framework(task.framework).spec->grace_period == absl::ZeroDuration())
    ++spent_[spendings_.emplace_back(budget)];
  NoteForGang(task.framework, GangChange::Kind::kEviction, -1);
}

void PlanCheck::BeforeSparing(TaskId id) {
  // A task that was to move is spared when its new place is lost, whatever has become of its gang.
  const bool was_preempted = cluster_.marks().at(id).reason == EndReason::kFairness;
  NoteForGang(cluster_.tasks().at(id).framework,
              was_preempted ? GangChange::Kind::kSparing : GangChange::Kind::kStaying, 1);
}

void PlanCheck::RevertTo(const Checkpoint& checkpoint) {
  faults_.resize(checkpoint.faults);
  gang_changes_.resize(checkpoint.gang_changes);
  for (; spendings_.size() > checkpoint.spendings; spendings_.pop_back())
    --spent_[spendings_.back()];
}

std::vector<FrameworkSlot> PlanCheck::GangsLeftInPart(const Checkpoint& since) const {
  if (since.gang_changes == gang_changes_.size()) return {};
  using Kind = GangChange::Kind;
  absl::flat_hash_map<FrameworkSlot, GangOutcome> outcomes;
  for (const GangChange& change : std::span(gang_changes_).subspan(since.gang_changes)) {
    GangOutcome& outcome = outcomes[JobOf(cluster_, change.member)];
    outcome.has_forfeited |= change.kind == Kind::kForfeit;
    outcome.was_evicted_from |= change.kind == Kind::kEviction;
    outcome.began_anew |=
        change.kind == Kind::kGrant && change.job_was_idle && !outcome.was_evicted_from;
    outcome.was_spared_anew |= change.kind == Kind::kSparing && change.job_was_idle;
    // The gang was whole when it was spared. What a promise loses afterwards is no eviction.
    outcome.was_spared_anew &= change.kind != Kind::kPromise || change.settled_tasks >= 0;
    outcome.was_spared |= change.kind == Kind::kSparing || change.kind == Kind::kStaying;
    if (outcome.was_evicted_from) outcome.since_eviction[change.member] += change.settled_tasks;
  }
  std::vector<FrameworkSlot> jobs;
  for (const auto& [job, outcome] : outcomes) {
    if (IsLeftInPart(cluster_, job, outcome, first_id_)) jobs.push_back(job);
  }
  return cluster_.frameworks().Sorted(std::move(jobs));
}

absl::Status PlanCheck::Finish(const Plan& plan) const {
  if (!faults_.empty()) return Refusal(faults_.front());
  TaskId least_id = first_id_;
  for (const Change& change : plan.changes) {
    const auto* grant = std::get_if<TaskGranted>(&change);
    if (grant == nullptr) continue;
    if (grant->id < least_id) return Refusal(absl::StrCat("gave out the id ", grant->id, " twice"));
    least_id = grant->id + 1;
  }
  const std::vector<FrameworkSlot> gangs = GangsLeftInPart({});
  if (gangs.empty()) return absl::OkStatus();
  return Refusal(
      absl::StrCat("left the gang of \"", cluster_.framework(gangs[0]).name(), "\" in part"));
}

}  // namespace fairfill
