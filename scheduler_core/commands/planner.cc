#include "scheduler_core/commands/planner.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/cluster/replay.h"
#include "scheduler_core/commands/calendar.h"
#include "scheduler_core/commands/edits.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/topology.h"
#include "scheduler_core/model/validate.h"
#include "scheduler_core/reallocate/reallocate.h"
#include "scheduler_core/reserve/backfill.h"
#include "scheduler_core/reserve/handover.h"
#include "scheduler_core/reserve/reconcile.h"

namespace fairfill {
namespace {

using Occasion = ReviewTimer::Occasion;

std::vector<ServerSlot> Union(const std::vector<ServerSlot>& a, const std::vector<ServerSlot>& b) {
  SlotSet both;
  for (const ServerSlot slot : a) both.Insert(slot);
  for (const ServerSlot slot : b) both.Insert(slot);
  return both.slots();
}

}  // namespace

absl::Status Validate(const SchedulerOptions& options) {
  if (options.hold_back_after < absl::ZeroDuration()) {
    return InvalidField("hold_back_after", absl::FormatDuration(options.hold_back_after),
                        "must not be negative");
  }
  const absl::Duration half_life = options.usage_half_life;
  if (half_life != absl::InfiniteDuration() &&
      (half_life < absl::Milliseconds(1) || half_life > limits::kDuration)) {
    return InvalidField("usage_half_life", absl::FormatDuration(half_life),
                        "must be off, or from 1ms to " + absl::FormatDuration(limits::kDuration));
  }
  FAIRFILL_RETURN_IF_ERROR(ValidateRange("task_limit", options.task_limit, 1, limits::kTasks));
  FAIRFILL_RETURN_IF_ERROR(ValidateTopologyLabels(options.topology));
  return FindPolicy(options.policy).status();
}

Planner::Planner(std::unique_ptr<Cluster> cluster, const SchedulerOptions& options,
                 std::size_t work_budget, ReallocationMemory memory)
    : cluster_(std::move(cluster)),
      policy_(*FindPolicy(options.policy).value()),
      limits_{work_budget, options.task_limit},
      usage_half_life_(options.usage_half_life == absl::InfiniteDuration()
                           ? 0
                           : absl::ToInt64Milliseconds(options.usage_half_life)),
      filler_(OptimumCache(options, memory.optimum)),
      hold_back_(options.hold_back_after),
      reviews_(options.hold_back_after),
      memory_(std::move(memory)) {
  cluster_->SetDefaultTopology(options.topology);
}

template <typename EditCommand>
absl::Status Planner::Run(Draft& draft, const EditCommand& command) {
  return Edit(draft, command);
}

absl::StatusOr<Plan> Planner::Execute(const Command& command, absl::Time now) {
  const auto* reallocate = std::get_if<Reallocate>(&command);
  absl::StatusOr<Plan> plan = MakePlan(now, [&](Draft& draft) {
    return std::visit([&](const auto& which) { return Run(draft, which); }, command);
  });
  if (reallocate != nullptr && reallocate->mode == ReallocateMode::kMinimal && plan.ok() &&
      plan->changes.empty() && !plan->more && !plan->eviction_limit_reached && !plan->fell_back &&
      !IsAtRest(*reallocate, now))
    rest_ = {*reallocate, edition_, EndOfRest(*cluster_, absl::ToUnixMillis(now)), *plan};
  return plan;
}

absl::StatusOr<Plan> Planner::CarryOn(const std::shared_ptr<Proposal>& proposal,
                                      std::size_t most_changes, absl::Time now) {
  return MakePlan(now, [&](Draft& draft) {
    draft.OnUndo([proposal](Cluster&) {});  // Keeps it alive for the steps that it pushes.
    proposal->CarryOn(draft, most_changes);
    if (proposal->rest() && proposal->rest()->edition == edition_) rest_ = proposal->rest();
    return absl::OkStatus();
  });
}

absl::StatusOr<Plan> Planner::MakePlan(absl::Time now,
                                       absl::FunctionRef<absl::Status(Draft&)> write) {
  const Savepoint start = Save();
  if (cluster_->AdvanceCalendar(absl::ToUnixMillis(now))) ++edition_;
  Draft draft(*cluster_, undo_, absl::ToUnixMillis(now), limits_);
  if (cluster_->queues().usage_half_life() != usage_half_life_)
    draft.SetUsageHalfLife(usage_half_life_);
  absl::Status status = write(draft);
  if (filler_.optima().awaits_side_solve()) status = absl::UnavailableError("it needs an optimum");
  if (status.ok()) {
    Reconcile(draft);
    if (fault_) std::exchange(fault_, nullptr)(draft);
    status = draft.check().Finish(draft.plan());
  }
  if (!draft.plan().changes.empty()) ++edition_;
  if (status.ok()) return std::move(draft.plan());
  RevertTo(start);
  return status;
}

void Planner::ExtendGrace(Plan& plan, absl::Duration by) {
  for (Change& change : plan.changes) {
    auto* mark = std::get_if<TaskMarked>(&change);
    if (mark == nullptr || !mark->task->eviction || mark->task->eviction->stopping ||
        mark->task->eviction->reason == EndReason::kWindow)
      continue;
    Task task = *mark->task;
    task.eviction->deadline += absl::Ceil(by, absl::Milliseconds(1));
    if (cluster_->marks().contains(task.id)) cluster_->SetMark(task.id, task.eviction);
    mark->task = std::make_shared<const Task>(std::move(task));
  }
}

absl::Status Planner::Redo(const Plan& plan) {
  ++edition_;
  for (const Change& change : plan.changes)
    FAIRFILL_RETURN_IF_ERROR(Replay(change, plan.time, *cluster_));
  cluster_->AdvanceCalendar(absl::ToUnixMillis(plan.time));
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

void Planner::Review(Draft& draft, Placer& placer, Occasion occasion) {
  hold_back_.Review(draft, placer, /*may_start=*/occasion != Occasion::kTick);
  reviews_.NoteReview(draft, occasion);
}

// Free room goes to promises, then to reservations, then by the order. What is held is lent last.
bool Planner::FillFreeRoom(Draft& draft, const Policy& policy, const FillSettings& settings,
                           Occasion occasion) {
  draft.plan().policy = policy.name;
  const bool review_holds = reviews_.IsDue(draft, occasion);
  if (!review_holds && occasion == Occasion::kAllocate) reviews_.SetOffersOwed(draft, true);
  Reconcile(draft);
  Placer& placer = filler_.PlacerFor(draft, policy);
  StartPromisedElsewhere(draft, placer);
  for (bool is_first = true;; is_first = false) {
    const std::size_t changes = draft.plan().changes.size();
    Reconcile(draft);
    if (review_holds) Review(draft, placer, occasion);
    std::vector<ServerSlot> held = draft.changed().held.Take();
    if (review_holds) {
      const std::vector<ServerSlot> all = HeldServers(*cluster_);
      HoldBack::StartReady(draft, placer, all);
      const std::vector<ServerSlot> again = hold_back_.NextToOffer(*cluster_, all);
      reviews_.SetOffersOwed(draft, again.size() < all.size());
      held = Union(held, again);
    } else {
      HoldBack::StartReady(draft, placer, held);
    }
    if (!is_first && held.empty() && changes == draft.plan().changes.size()) return true;

    const TaskId next_id = cluster_->next_task_id();
    if (!filler_.Run(draft, policy, settings)) return false;
    if (!draft.plan().more) Backfill(draft, placer, held);
    if (draft.plan().more) {
      for (const ServerSlot server : held)
        draft.changed().held.Insert(server);  // For the next plan.
    }
    if (draft.plan().more || cluster_->next_task_id() == next_id) return true;
  }
}

// Tasks that must leave a server get new room before any fill does.
std::vector<StuckTasks> Planner::CarryOnDrains(Draft& draft) {
  if (cluster_->draining().empty()) return {};
  Reconcile(draft);
  std::vector<ServerSlot> draining;
  for (const std::string& name : cluster_->draining())
    draining.push_back(cluster_->servers().Find(name));
  return Drain(draft, filler_.PlacerFor(draft, policy_), draining);
}

absl::Status Planner::Run(Draft& draft, const Apply& apply) {
  for (const Framework& framework : apply.spec.frameworks) {
    if (framework.lease == absl::ZeroDuration()) continue;
    const FrameworkSlot slot = cluster_->frameworks().Find(framework.name);
    if (slot == kNoSlot || cluster_->framework(slot).spec->lease != framework.lease) {
      leases_.Restart(draft, framework.name);
    }
  }
  FAIRFILL_RETURN_IF_ERROR(Edit(draft, apply));
  if (!apply.spec.windows.empty()) KeepWindows(draft);
  if (!draft.plan().changes.empty()) CarryOnDrains(draft);
  if (apply.allocate) FillFreeRoom(draft, policy_);
  if (cluster_->promised() == 0 || apply.spec.frameworks.empty()) return absl::OkStatus();
  Reconcile(draft);
  std::vector<FrameworkSlot> arrivals;
  for (const Framework& framework : apply.spec.frameworks) {
    if (const FrameworkSlot slot = cluster_->frameworks().Find(framework.name); slot != kNoSlot)
      arrivals.push_back(slot);
  }
  if (!draft.plan().more)
    ReassignPromises(draft, filler_.PlacerFor(draft, policy_), std::move(arrivals));
  return absl::OkStatus();
}

absl::Status Planner::Run(Draft& draft, const RemoveFramework& remove) {
  FAIRFILL_RETURN_IF_ERROR(Edit(draft, remove));
  CarryOnDrains(draft);
  return absl::OkStatus();
}

absl::Status Planner::Run(Draft& draft, const Allocate& allocate) {
  FAIRFILL_ASSIGN_OR_RETURN(const Policy* policy, PolicyFor(allocate.options));
  const TaskId first_id = cluster_->next_task_id();
  if (FillFreeRoom(draft, *policy, {allocate.options.seed, allocate.options.step},
                   Occasion::kAllocate)) {
    return absl::OkStatus();
  }
  // What was granted stands, and the next call is the one to be refused.
  draft.plan().more = true;
  return cluster_->next_task_id() == first_id ? TaskLimitError() : absl::OkStatus();
}

absl::Status Planner::Run(Draft& draft, const Release& release) {
  FAIRFILL_RETURN_IF_ERROR(Edit(draft, release));
  CarryOnDrains(draft);
  if (release.refill) FillFreeRoom(draft, policy_);
  return absl::OkStatus();
}

absl::Status Planner::Run(Draft& draft, const Reallocate& reallocate) {
  FAIRFILL_ASSIGN_OR_RETURN(const Policy* policy, PolicyFor(reallocate.options));
  FAIRFILL_RETURN_IF_ERROR(
      ValidateRange("max_evictions", reallocate.max_evictions.value_or(0), 0, kUnlimited));
  if (IsAtRest(reallocate, draft.plan().time)) {
    draft.plan().policy = rest_->plan.policy;
    draft.plan().stuck = rest_->plan.stuck;
    return absl::OkStatus();
  }
  std::shared_ptr<const SolvedOptimum> optimum;
  if (policy->guided) {
    optimum = filler_.optima().OptimumFor(draft, SolvedOptimum::Fit::kExact);
    memory_.optimum = optimum;
    if (!optimum) policy = &FallbackPolicy();
    draft.plan().fell_back = !optimum;
  }
  const Reallocation reallocation = {.policy = *policy,
                                     .settings = {reallocate.options.seed, reallocate.options.step},
                                     .max_evictions = reallocate.max_evictions,
                                     .consolidate = reallocate.consolidate,
                                     .evict_gangs = reallocate.evict_gangs,
                                     .optimum = optimum,
                                     .layouts = memory_.layouts};
  draft.plan().policy = policy->name;
  Reconcile(draft);
  if (draft.plan().more) return absl::OkStatus();
  if (reallocate.mode == ReallocateMode::kFull) {
    return ReallocateFully(draft, reallocation) ? absl::OkStatus() : TaskLimitError();
  }
  ReallocateMinimally(draft, filler_, reallocation);
  return absl::OkStatus();
}

absl::Status Planner::Run(Draft& draft, const SetServerState& set) {
  FAIRFILL_RETURN_IF_ERROR(Edit(draft, set));
  if (set.state == ServerState::kActive) CarryOnDrains(draft);
  if (set.state != ServerState::kDraining) return absl::OkStatus();
  Reconcile(draft);
  draft.plan().stuck =
      Drain(draft, filler_.PlacerFor(draft, policy_), {cluster_->servers().Find(set.server)});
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
    const Eviction why = cluster_->marks().at(id);
    const FrameworkEntry& owner = cluster_->framework(cluster_->tasks().at(id).framework);
    if (why.reason == EndReason::kReleased) {
      draft.Release(id, /*completed=*/false);
    } else {
      draft.End(id, why);
    }
    if (why.stopping && owner.spec->remove_when_done && owner.task_count == 0 &&
        owner.max_tasks == 0)
      FAIRFILL_RETURN_IF_ERROR(Edit(draft, RemoveFramework{owner.name()}));
  }
  leases_.Expire(draft);
  FAIRFILL_RETURN_IF_ERROR(EnforceTimeLimits(draft));
  KeepWindows(draft);
  filler_.optima().Recent(*cluster_, draft.now());  // Keeps it fresh between fills.
  Reconcile(draft);
  draft.plan().stuck = CarryOnDrains(draft);
  if (reviews_.IsDue(draft, Occasion::kTick))
    Review(draft, filler_.PlacerFor(draft, policy_), Occasion::kTick);
  return absl::OkStatus();
}

}  // namespace fairfill
