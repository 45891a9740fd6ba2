#pragma once

#include <memory>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "fairfill/commands.h"
#include "fairfill/scheduler.h"
#include "scheduler_core/commands/leases.h"
#include "scheduler_core/commands/proposal.h"
#include "scheduler_core/commands/rest.h"
#include "scheduler_core/fill/filler.h"
#include "scheduler_core/reallocate/layout.h"
#include "scheduler_core/reserve/hold_back.h"
#include "scheduler_core/reserve/review_timer.h"

namespace fairfill {

absl::Status Validate(const SchedulerOptions& options);

// What one reallocation leaves for the next. It may pass from one copy of a cluster to a later one.
struct ReallocationMemory {
  FreshLayouts layouts;
  std::shared_ptr<const SolvedOptimum> optimum;
};

// Turns commands into plans for one cluster. A plan's changes are applied at once, and can be taken
// back until Confirm is called: a dry run and a failed commit both end that way. Not thread-safe.
class Planner {
 public:
  // `options` must be valid.
  Planner(std::unique_ptr<Cluster> cluster, const SchedulerOptions& options,
          std::size_t work_budget = work::kDefaultBudget, ReallocationMemory memory = {});

  const Cluster& cluster() const { return *cluster_; }
  const Policy& policy() const { return policy_; }

  // Every plan passes PlanCheck. After an error nothing has changed.
  absl::StatusOr<Plan> Execute(const Command& command, absl::Time now);

  // The same for the next steps of a reallocation that was planned on a copy.
  absl::StatusOr<Plan> CarryOn(const std::shared_ptr<Proposal>& proposal, std::size_t most_changes,
                               absl::Time now);

  const ReallocationMemory& memory() const { return memory_; }

  // It rises with each change to the cluster, and with each that is taken back.
  std::uint64_t edition() const { return edition_; }
  // Set if the last minimal reallocation found nothing to do.
  const std::optional<Rest>& rest() const { return rest_; }
  // Whether this one would find nothing either, which Execute then answers at once.
  bool IsAtRest(const Reallocate& reallocate, absl::Time now) const {
    return rest_ && rest_->Holds(reallocate, edition_, now);
  }

  using Savepoint = std::size_t;
  Savepoint Save() const { return undo_.size(); }
  void RevertTo(Savepoint savepoint) {
    if (savepoint < undo_.size()) ++edition_;
    undo_.RevertTo(savepoint, *cluster_);
  }
  void Confirm() { undo_.Forget(); }

  // Applies a plan that was made earlier and then reverted. Confirm first.
  absl::Status Redo(const Plan& plan);

  // Moves back the deadlines that the last plan has set, by the time that it took to make.
  void ExtendGrace(Plan& plan, absl::Duration by);

  // For a service, which must not wait for the solver at each job. Only under its own policy, since
  // an optimum that is seldom used would be far out of date.
  void RefreshOptimumInBackground() {
    if (policy_.guided) filler_.optima().RefreshInBackground();
  }

  void set_work_budget(std::size_t budget) { limits_.work = budget; }

  // For the commands that follow, until it is set to null.
  void UseSideSolve(SideSolve* side_solve) { filler_.optima().set_side_solve(side_solve); }

  void SetTenants(const std::shared_ptr<const Tenants>& tenants) {
    if (tenants != cluster_->queues().tenants()) ++edition_;
    cluster_->SetTenants(tenants);
  }

  ReviewTimer& reviews() { return reviews_; }
  const ReviewTimer& reviews() const { return reviews_; }
  Leases& leases() { return leases_; }

  // Lets a test spoil the next plan, just before its check.
  void PlantFault(std::function<void(Draft&)> fault) { fault_ = std::move(fault); }

 private:
  absl::StatusOr<Plan> MakePlan(absl::Time now, absl::FunctionRef<absl::Status(Draft&)> write);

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
  bool FillFreeRoom(Draft& draft, const Policy& policy, const FillSettings& settings = {},
                    ReviewTimer::Occasion occasion = ReviewTimer::Occasion::kRefill);
  void Review(Draft& draft, Placer& placer, ReviewTimer::Occasion occasion);
  std::vector<StuckTasks> CarryOnDrains(Draft& draft);
  absl::Status TaskLimitError() const;

  std::unique_ptr<Cluster> cluster_;
  const Policy& policy_;
  DraftLimits limits_;
  UnixMillis usage_half_life_;
  UndoLog undo_;
  Filler filler_;
  HoldBack hold_back_;
  ReviewTimer reviews_;
  Leases leases_;
  ReallocationMemory memory_;
  std::uint64_t edition_ = 0;
  std::optional<Rest> rest_;
  std::function<void(Draft&)> fault_;
};

}  // namespace fairfill
