#include "scheduler_core/commands/planner.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/cluster/replay.h"
#include "scheduler_core/commands/edits.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"
#include "scheduler_core/reallocate/reallocate.h"
#include "scheduler_core/reserve/handover.h"

namespace fairfill {

absl::Status Validate(const SchedulerOptions& options) {
  if (options.hold_back_after < absl::ZeroDuration()) {
    return InvalidField("hold_back_after", absl::FormatDuration(options.hold_back_after),
                        "must not be negative");
  }
  FAIRFILL_RETURN_IF_ERROR(ValidateRange("task_limit", options.task_limit, 1, limits::kTasks));
  return FindPolicy(options.policy).status();
}

Planner::Planner(std::unique_ptr<Cluster> cluster, const SchedulerOptions& options,
                 std::size_t reply_bytes)
    : cluster_(std::move(cluster)),
      policy_(*FindPolicy(options.policy).value()),
      limits_{reply_bytes, options.task_limit},
      filler_(Navigator(options.solver_timer)),
      hold_back_(*cluster_, options.hold_back_after) {}

template <typename EditCommand>
absl::Status Planner::Run(Draft& draft, const EditCommand& command) {
  return Edit(draft, command);
}

absl::StatusOr<Plan> Planner::Execute(const Command& command, absl::Time now) {
  const Savepoint start = Save();
  Draft draft(*cluster_, undo_, absl::ToUnixMillis(now), limits_);
  const absl::Status status =
      std::visit([&](const auto& which) { return Run(draft, which); }, command);
  if (!status.ok()) {
    RevertTo(start);
    return status;
  }
  Settle(draft);
  return std::move(draft.plan());
}

void Planner::ExtendGrace(Plan& plan, absl::Duration by) {
  for (Change& change : plan.changes) {
    auto* mark = std::get_if<TaskMarked>(&change);
    if (mark == nullptr || !mark->task->eviction) continue;
    Task task = *mark->task;
    task.eviction->deadline += absl::Ceil(by, absl::Milliseconds(1));
    if (cluster_->marks().contains(task.id)) cluster_->SetMark(task.id, task.eviction);
    mark->task = std::make_shared<const Task>(std::move(task));
  }
}

absl::Status Planner::Adopt(const Plan& plan) {
  for (const Change& change : plan.changes)
    FAIRFILL_RETURN_IF_ERROR(Replay(change, plan.time, *cluster_));
  return absl::OkStatus();
}

absl::StatusOr<const Policy*> Planner::PolicyFor(const FillOptions& options) const {
  FAIRFILL_RETURN_IF_ERROR(ValidateRange("step", options.step, 1, limits::kStep));
  return options.policy.empty() ? &policy_ : FindPolicy(options.policy);
}

absl::Status Planner::TaskLimitError() const {
  return Error(absl::StatusCode::kFailedPrecondition, {"TASK_LIMIT"},
               absl::StrCat("filling would pass the limit of ", limits_.cluster_tasks,
                            " tasks in the cluster; look for a tiny demand, or set max_tasks"));
}

bool Planner::FillFreeRoom(Draft& draft, const Policy& policy, const FillSettings& settings,
                           bool review_holds) {
  const auto review = [&] {
    return review_holds && hold_back_.Review(draft, filler_.StateFor(draft, policy).index);
  };
  draft.plan().policy = policy.name;
  Settle(draft);
  review();
  HoldBack::StartReady(draft);
  bool within_limit = filler_.Run(draft, policy, settings);
  while (within_limit && !draft.plan().more && review()) {
    Settle(draft);
    HoldBack::StartReady(draft);
    within_limit = filler_.Run(draft, policy, settings);
  }
  return within_limit;
}

absl::Status Planner::Run(Draft& draft, const Apply& apply) {
  for (const Framework& framework : apply.spec.frameworks) {
    if (framework.lease == absl::ZeroDuration()) continue;
    const FrameworkSlot slot = cluster_->frameworks().Find(framework.name);
    if (slot == kNoSlot || cluster_->framework(slot).spec->lease != framework.lease) {
      leases_.Restart(draft, framework.name);
    }
  }
  return Edit(draft, apply);
}

absl::Status Planner::Run(Draft& draft, const Allocate& allocate) {
  FAIRFILL_ASSIGN_OR_RETURN(const Policy* policy, PolicyFor(allocate.options));
  const TaskId first_id = cluster_->next_task_id();
  if (FillFreeRoom(draft, *policy, {allocate.options.seed, allocate.options.step}, true)) {
    return absl::OkStatus();
  }
  // What was granted stands, and the next call is the one to be refused.
  draft.plan().more = true;
  return cluster_->next_task_id() == first_id ? TaskLimitError() : absl::OkStatus();
}

absl::Status Planner::Run(Draft& draft, const Release& release) {
  FAIRFILL_RETURN_IF_ERROR(Edit(draft, release));
  if (release.refill) FillFreeRoom(draft, policy_, {}, hold_back_.IsReviewDue(draft.now()));
  return absl::OkStatus();
}

absl::Status Planner::Run(Draft& draft, const Reallocate& reallocate) {
  FAIRFILL_ASSIGN_OR_RETURN(const Policy* policy, PolicyFor(reallocate.options));
  FAIRFILL_RETURN_IF_ERROR(
      ValidateRange("max_evictions", reallocate.max_evictions.value_or(0), 0, kUnlimited));
  std::shared_ptr<const Course> course;
  if (policy->guided) {
    course = filler_.navigator().CourseFor(draft, Course::Fit::kExact);
    if (!course) policy = &FallbackPolicy();
    draft.plan().fell_back = !course;
  }
  const Reallocation reallocation = {*policy,
                                     {reallocate.options.seed, reallocate.options.step},
                                     reallocate.max_evictions,
                                     course,
                                     targets_};
  draft.plan().policy = policy->name;
  Settle(draft);
  if (draft.plan().more) return absl::OkStatus();
  if (reallocate.mode == ReallocateMode::kFull) {
    return ReallocateFully(draft, reallocation) ? absl::OkStatus() : TaskLimitError();
  }
  ReallocateMinimally(draft, filler_, reallocation);
  return absl::OkStatus();
}

absl::Status Planner::Run(Draft& draft, const SetServerState& set) {
  FAIRFILL_RETURN_IF_ERROR(Edit(draft, set));
  if (set.state != ServerState::kDraining) return absl::OkStatus();
  Settle(draft);
  Drain(draft, filler_.StateFor(draft, policy_), {cluster_->servers().Find(set.server)});
  return absl::OkStatus();
}

absl::Status Planner::Run(Draft& draft, const Heartbeat& heartbeat) {
  const FrameworkSlot slot = cluster_->frameworks().Find(heartbeat.framework);
  if (slot == kNoSlot) return NoSuchFramework("framework", heartbeat.framework);
  leases_.Renew(draft, slot);
  return absl::OkStatus();
}

absl::Status Planner::Run(Draft& draft, const Tick& /*tick*/) {
  const auto& deadlines = cluster_->deadlines();
  while (!deadlines.empty() && deadlines.begin()->first <= draft.plan().time) {
    const TaskId id = deadlines.begin()->second;
    const Eviction eviction = cluster_->marks().at(id);
    draft.End(id, eviction.reason, eviction.for_framework);
  }
  leases_.Expire(draft);
  Settle(draft);

  std::vector<ServerSlot> draining;
  for (const std::string& name : cluster_->draining())
    draining.push_back(cluster_->servers().Find(name));
  if (!draining.empty()) Drain(draft, filler_.StateFor(draft, policy_), draining);
  if (hold_back_.IsReviewDue(draft.now()))
    hold_back_.Review(draft, filler_.StateFor(draft, policy_).index);
  return absl::OkStatus();
}

}  // namespace fairfill
