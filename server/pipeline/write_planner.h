#pragma once

#include <optional>

#include "scheduler_core/commands/planner.h"
#include "server/pipeline/idempotency_table.h"
#include "server/pipeline/observer.h"
#include "server/pipeline/reply_backlog.h"
#include "server/pipeline/write.h"

namespace fairfill::server {

struct PlannedWrite {
  absl::StatusOr<std::string> reply;
  std::shared_ptr<const Record> record = {};  // Null if there is nothing to commit.
};

// Answers one write at a time from the writer's copy of the state, and says what must be committed
// for that answer to hold. Each write sees those before it, until all are confirmed or rolled back.
class WritePlanner {
 public:
  WritePlanner(const State& durable, const Retention& retention, Observer& observer,
               const SchedulerOptions& options);

  // A restore only makes its record: once that is durable, start again from the new state.
  // If `side_solve` comes back with a solver, the answer is void and nothing has changed.
  PlannedWrite Answer(Write& write, absl::Time now, SideSolve* side_solve = nullptr);

  void Confirm();
  void RollBack();

  // Applies a record that was rolled back, and has turned out to be durable.
  void Redo(const Record& record);

  // Null unless its request id has been used.
  const StoredReply* StoredReplyTo(const Write& write) const;

  const Cluster& cluster() const { return planner_.cluster(); }
  Revision revision() const { return revision_; }
  const Planner& core() const { return planner_; }
  const ReviewTimer& reviews() const { return planner_.reviews(); }
  void SetTenants(const std::shared_ptr<const Tenants>& tenants) { planner_.SetTenants(tenants); }
  Leases& leases() { return planner_.leases(); }

  // For tests of what becomes of a plan that fails its check.
  void PlantFault(std::function<void(Draft&)> fault) { planner_.PlantFault(std::move(fault)); }

 private:
  PlannedWrite AnswerCommand(const Write& write, const Command& command, absl::Time now);
  PlannedWrite AnswerWithPart(const Write& write, const std::string& part, absl::Time now);
  PlannedWrite AnswerRestore(Write& write, absl::Time now);
  PlannedWrite Finish(const Write& write, Record record, std::string reply);
  void ReportIfPlanRefused(const Write& write, const absl::Status& status);

  Observer& observer_;
  Planner planner_;
  IdempotencyTable idempotency_;
  Revision revision_;
  Revision confirmed_revision_;
  ReplyBacklog backlog_;
  ReplyBacklog confirmed_backlog_;
  ReplyBacklog rolled_back_backlog_;  // In case that commit turns out to be durable.

  absl::Time batch_time_;
  Stopwatch since_batch_time_;
  std::string last_refusal_;
};

}  // namespace fairfill::server
