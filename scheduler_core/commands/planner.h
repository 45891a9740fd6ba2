#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "fairfill/commands.h"
#include "fairfill/scheduler.h"
#include "scheduler_core/commands/leases.h"
#include "scheduler_core/fill/filler.h"
#include "scheduler_core/reallocate/past_outcomes.h"
#include "scheduler_core/reallocate/target.h"
#include "scheduler_core/reserve/hold_back.h"

namespace fairfill {

absl::Status Validate(const SchedulerOptions& options);

// Turns commands into plans for one cluster. A plan's changes are applied at once, and can be taken
// back until Confirm is called: a dry run and a failed commit both end that way. Not thread-safe.
class Planner {
 public:
  // `options` must be valid.
  Planner(std::unique_ptr<Cluster> cluster, const SchedulerOptions& options,
          std::size_t work_budget = work::kDefaultBudget);

  const Cluster& cluster() const { return *cluster_; }
  const Policy& policy() const { return policy_; }

  // Every plan passes CheckPlan. After an error nothing has changed.
  absl::StatusOr<Plan> Execute(const Command& command, absl::Time now);

  using Savepoint = std::size_t;
  Savepoint Save() const { return undo_.size(); }
  void RevertTo(Savepoint savepoint) { undo_.RevertTo(savepoint, *cluster_); }
  void Confirm() { undo_.Forget(); }

  // Applies a plan that was made earlier and then reverted. Confirm first.
  absl::Status Redo(const Plan& plan);

  // Moves back the deadlines that the last plan has set, by the time that it took to make.
  void ExtendGrace(Plan& plan, absl::Duration by);

  Leases& leases() { return leases_; }

  // Lets a test spoil the next plan, just before its check.
  void PlantFault(std::function<void(Draft&)> fault) { fault_ = std::move(fault); }

 private:
  template <typename EditCommand>
  absl::Status Run(Draft& draft, const EditCommand& command);
  absl::Status Run(Draft& draft, const Apply& apply);
  absl::Status Run(Draft& draft, const RemoveFramework& remove);
  absl::Status Run(Draft& draft, const Allocate& allocate);
  absl::Status Run(Draft& draft, const Release& release);
  absl::Status Run(Draft& draft, const Reallocate& reallocate);
  absl::Status Run(Draft& draft, const SetServerState& set);
  absl::Status Run(Draft& draft, const Heartbeat& heartbeat);
  absl::Status Run(Draft& draft, const Tick& tick);

  absl::StatusOr<const Policy*> PolicyFor(const FillOptions& options) const;
  bool FillFreeRoom(Draft& draft, const Policy& policy, const FillSettings& settings,
                    bool review_holds);
  std::vector<StuckTasks> CarryOnDrains(Draft& draft);
  absl::Status TaskLimitError() const;

  std::unique_ptr<Cluster> cluster_;
  const Policy& policy_;
  DraftLimits limits_;
  UnixMillis usage_half_life_;
  UndoLog undo_;
  Filler filler_;
  HoldBack hold_back_;
  Leases leases_;
  Targets targets_;
  PastOutcomes outcomes_;
  std::function<void(Draft&)> fault_;
};

}  // namespace fairfill
