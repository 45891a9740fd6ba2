#include "server/pipeline/write_planner.h"

#include "base/errors.h"
#include "server/logging/log.h"
#include "server/pipeline/dry_run.h"
#include "server/pipeline/restore.h"

namespace fairfill::server {
namespace {

constexpr Seconds kSlowPlan(0.1);

// A fill serves every queue, so one tenant's flood of tiny tasks would lengthen all tenants' turns.
constexpr std::size_t kWorkBudgetOfBoundedCaller = work::kDefaultBudget / 8;

EncodedReply EncodeReply(const Write& write, const Outcome& outcome) {
  return write.encode_reply ? write.encode_reply(outcome) : EncodedReply();
}

}  // namespace

WritePlanner::WritePlanner(const State& durable, const Retention& retention, Observer& observer,
                           const SchedulerOptions& options)
    : observer_(observer),
      planner_(std::make_unique<Cluster>(*durable.cluster), options),
      idempotency_(durable.replies, retention),
      revision_(durable.revision),
      confirmed_revision_(durable.revision) {
  planner_.RefreshOptimumInBackground();
  planner_.reviews().SpaceOutLongBacklogs();
}

const StoredReply* WritePlanner::StoredReplyTo(const Write& write) const {
  return write.dry_run ? nullptr : idempotency_.Find(write.caller, write.request_id);
}

PlannedWrite WritePlanner::Answer(Write& write, absl::Time now, SideSolve* side_solve) {
  if (std::exchange(batch_time_, now) != now) since_batch_time_ = {};
  if (const StoredReply* stored = StoredReplyTo(write)) {
    if (stored->fingerprint == write.fingerprint) return {stored->response};
    return {Error(absl::StatusCode::kAlreadyExists,
                  {"REQUEST_ID_REUSED", "request_id", write.request_id},
                  "already used for a different request")};
  }
  if (write.authorize) {
    const absl::Status denial = write.authorize(planner_.cluster());
    if (const auto bound = BoundPassedIn(denial)) observer_.OnBoundReached(write.caller, *bound);
    if (!denial.ok()) return {denial};
  }
  const auto* command = std::get_if<Command>(&write.action);
  if (command == nullptr) return AnswerRestore(write, now);
  if (const auto part = backlog_.Take(write, now)) return AnswerWithPart(write, *part, now);

  const Planner::Savepoint before = planner_.Save();
  planner_.set_work_budget(write.caller_is_bounded ? kWorkBudgetOfBoundedCaller
                                                   : work::kDefaultBudget);
  planner_.UseSideSolve(side_solve);
  PlannedWrite planned = AnswerCommand(write, *command, now);
  planner_.UseSideSolve(nullptr);
  if (write.dry_run) planner_.RevertTo(before);
  ReportIfPlanRefused(write, planned.reply.status());
  return planned;
}

PlannedWrite WritePlanner::AnswerCommand(const Write& write, const Command& command,
                                         absl::Time now) {
  const Cluster& cluster = planner_.cluster();
  const auto reply_to = [&, servers = cluster.servers().size(),
                         frameworks = cluster.frameworks().size(), queues = cluster.queues().size(),
                         windows = cluster.calendar().windows().size()](const Plan& plan) {
    return EncodeReply(write,
                       {&command, plan, cluster, revision_, servers, frameworks, queues, windows});
  };
  if (write.prepared && !write.prepared->proposal) return {write.prepared->reply};
  if (write.dry_run)
    return {ReplyAfterSkipping(planner_, command, write.dry_run_skip, now, reply_to)};

  const Stopwatch stopwatch;
  absl::StatusOr<Plan> plan =
      write.prepared ? planner_.CarryOn(write.prepared->proposal, write.prepared->most_changes, now)
                     : planner_.Execute(command, now);
  if (!plan.ok()) return {plan.status()};
  if (!plan->policy.empty()) observer_.OnFill(stopwatch.elapsed());
  if (plan->evictions > 0 && since_batch_time_.elapsed() >= kSlowPlan)
    planner_.ExtendGrace(*plan, absl::Seconds(since_batch_time_.elapsed().count()));
  // Such a heartbeat is safe to repeat, and leases are not stored, so it leaves no record.
  if (plan->changes.empty() && write.is_heartbeat()) return {reply_to(*plan).first};

  if (!plan->changes.empty()) ++revision_;
  EncodedReply reply = reply_to(*plan);
  backlog_.Add(write, std::move(reply.further), now);
  return Finish(write, {revision_, *std::move(plan), nullptr, ""}, std::move(reply.first));
}

// It changes nothing, but is stored under its request id like any answer.
PlannedWrite WritePlanner::AnswerWithPart(const Write& write, const std::string& part,
                                          absl::Time now) {
  Record record;
  record.revision = revision_;
  record.plan.time = absl::FromUnixMillis(absl::ToUnixMillis(now));
  return Finish(write, std::move(record), part);
}

PlannedWrite WritePlanner::AnswerRestore(Write& write, absl::Time now) {
  absl::StatusOr<RestorePlan> restore =
      PlanRestore(std::move(std::get<Restore>(write.action)), planner_.cluster(), revision_, now);
  if (!restore.ok()) return {restore.status()};
  std::string reply = EncodeReply(write, {nullptr, restore->record.plan, *restore->cluster,
                                          write.dry_run ? revision_ : restore->record.revision})
                          .first;
  if (write.dry_run) return {std::move(reply)};
  return Finish(write, std::move(restore->record), std::move(reply));
}

PlannedWrite WritePlanner::Finish(const Write& write, Record record, std::string reply) {
  if (!write.request_id.empty()) {
    record.stored_reply = std::make_shared<const StoredReply>(
        StoredReply{write.caller, write.request_id, write.fingerprint, record.plan.time, reply});
    idempotency_.Add(record.stored_reply);
  }
  if (record.plan.changes.empty() && !record.stored_reply && record.replacement.empty())
    return {std::move(reply)};
  record.plan.changes.shrink_to_fit();
  return {std::move(reply), std::make_shared<const Record>(std::move(record))};
}

void WritePlanner::ReportIfPlanRefused(const Write& write, const absl::Status& status) {
  if (!absl::IsInternal(status) || DetailOf(status).reason != "PLAN_REFUSED") return;
  observer_.OnPlanRefused();
  // A timer may meet the same fault ten times a second.
  if (status.message() == last_refusal_) return;
  last_refusal_ = std::string(status.message());
  Log(LogLevel::kError, "plan refused",
      {{"method", write.method}, {"caller", write.caller}, {"error", last_refusal_}});
}

void WritePlanner::Confirm() {
  planner_.Confirm();
  idempotency_.Confirm();
  confirmed_revision_ = revision_;
  confirmed_backlog_ = backlog_;
}

void WritePlanner::RollBack() {
  planner_.RevertTo(0);
  planner_.Confirm();
  idempotency_.Discard();
  revision_ = confirmed_revision_;
  rolled_back_backlog_ = std::exchange(backlog_, confirmed_backlog_);
}

void WritePlanner::Redo(const Record& record) {
  FAIRFILL_CHECK(planner_.Redo(record.plan).ok());
  if (record.stored_reply) idempotency_.Add(record.stored_reply);
  revision_ = record.revision;
  backlog_ = rolled_back_backlog_;
}

}  // namespace fairfill::server
