#pragma once

#include <memory>
#include <vector>

#include "scheduler_core/steering/openings.h"
#include "scheduler_core/steering/optimum_cache.h"
#include "scheduler_core/steering/suggestions.h"

namespace fairfill {

// Grants what the guide packs into a cluster's free room. It leaves gangs to be started by others.
// What it keeps is taken back with the draft that changed it.
class Steering {
 public:
  explicit Steering(OptimumCache optima) : optima_(std::move(optima)) {}

  OptimumCache& optima() { return optima_; }

  // Fills until nothing fits, the draft is full or the limit on tasks is reached. Returns false,
  // having granted nothing, if there is room to fill but no optimum to follow.
  bool Run(Draft& draft, ServerIndex& index, const NoRoomProofs& proofs);

  // For a cluster with queues or priorities, where the order must pick. Nothing if there is no room
  // to fill, and an error if there is no optimum to follow.
  absl::StatusOr<std::optional<Suggestions>> Suggest(Draft& draft, ServerIndex& index,
                                                     const NoRoomProofs& proofs);

 private:
  // A packing, and how much of it has been granted.
  struct Progress {
    std::shared_ptr<const SolvedOptimum> optimum;
    std::shared_ptr<const std::vector<guided::Grant>> grants;
    std::size_t next = 0;
    std::int64_t tasks_of_next = 0;
  };
  // Where the budget of work stopped it, and the cluster as it was then.
  struct Pause {
    Progress progress;
    TaskId next_task_id = 0;
    Totals available;
    std::vector<guided::Need> needs;
  };

  // Where there is room to steer in, and by what. Without openings, no optimum is looked for.
  struct Outlook {
    std::vector<ServerSlot> openings;
    std::shared_ptr<const SolvedOptimum> optimum = nullptr;
    std::vector<FrameworkSlot> frameworks = {};  // By their ranks in the optimum.
  };

  Outlook LookOut(Draft& draft, ServerIndex& index, const NoRoomProofs& proofs);
  std::vector<guided::Grant> Pack(const Draft& draft, const Outlook& outlook) const;
  std::vector<guided::Opening> Describe(const Cluster& cluster, const Outlook& outlook) const;
  bool CanResume(const Cluster& cluster, const Outlook& outlook) const;
  bool Grant(Draft& draft, const std::vector<FrameworkSlot>& frameworks, Progress progress);
  void SetPause(Draft& draft, std::shared_ptr<const Pause> pause);

  OptimumCache optima_;
  std::shared_ptr<const Pause> pause_;
};

}  // namespace fairfill
