#pragma once

#include <functional>
#include <optional>

#include "server/pipeline/committer.h"
#include "server/pipeline/side_planner.h"

namespace fairfill::server {

struct PeriodicTaskOptions {
  bool auto_allocate = false;  // Fill after every change.
  absl::Duration reallocate_every = absl::InfiniteDuration();
  Reallocate reallocation = {};  // What that timer runs.
  std::function<absl::StatusOr<ClusterSpec>()> read_initial_cluster = {};
  std::shared_ptr<const ClusterSpec> initial_cluster = {};

  // Sets `initial_cluster` if a store at this revision needs one. Any other store starts whatever
  // has become of the file.
  absl::Status ReadInitialClusterIfNew(Revision revision);
};

// The writes that the service makes itself. They take the same path as any other.
class PeriodicTasks {
 public:
  static constexpr absl::Duration kTickPeriod = absl::Milliseconds(100);

  // Without `side_planner`, the writer plans every reallocation and solves every optimum itself.
  PeriodicTasks(Committer& committer, const PeriodicTaskOptions& options, absl::Time now,
                SidePlanner* side_planner = nullptr)
      : committer_(committer),
        side_planner_(side_planner),
        options_(options),
        last_served_(now),
        next_reallocation_(now + options.reallocate_every) {}

  // Call before a batch. Recovers from a failed commit, follows a step of the clock, stages the
  // initial cluster, and extends the leases by any time in which no heartbeat could be received.
  // `busy` is the processor time that the last batch took, during which heartbeats still queued.
  void Prepare(absl::Time now, absl::Duration busy = {}, absl::Duration clock_correction = {});

  // Stages what is due after the callers' writes. Returns whether more is due at once.
  bool Stage(absl::Time now);

 private:
  // A command that is repeated while its plan says `more`. Each plan may come many batches later.
  struct LongTask {
    bool is_staged = false;
    bool goes_on = false;
    bool was_refused = false;
    std::optional<Revision> revision = std::nullopt;  // After its last plan, or at its refusal.
  };

  Write MakeWrite(const char* method, Command command);
  // Returns whether it has work left.
  bool Run(const char* method, Command command, absl::Time now);
  void StageLong(const char* method, Command command, LongTask& task, absl::Time now);
  bool IsFillDue(absl::Time now) const;

  Committer& committer_;
  SidePlanner* side_planner_;
  const PeriodicTaskOptions options_;
  absl::Time last_served_;
  absl::Time next_recovery_ = absl::InfinitePast();
  absl::Time next_clock_check_ = absl::InfinitePast();
  absl::Time next_tick_ = absl::InfinitePast();
  absl::Time next_reallocation_;
  LongTask reallocation_;
  LongTask fill_;
  bool initial_cluster_tried_ = false;
  std::string last_error_;
};

}  // namespace fairfill::server
