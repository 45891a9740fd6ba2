#pragma once

#include <atomic>
#include <optional>
#include <vector>

#include "server/pipeline/replica.h"
#include "server/pipeline/write_planner.h"

namespace fairfill::server {

// Group commit: gathers planned writes into a batch, makes it durable as one log entry, and only
// then publishes it and replies. It has no thread and is told the time, so a simulation can drive
// it. Each `now` is of a monotonic clock.
//
// If a commit fails, memory is rolled back and writes are refused until the store has settled what
// that position holds. Should it hold the commit after all, memory adopts it.
class Committer {
 public:
  // Starts from the replica's state. All three must outlive it.
  Committer(Store& store, Replica& replica, Observer& observer, SchedulerOptions options);

  // Plans a write. It is finished by the next Commit, which a large batch or a restore brings on.
  // Returns the plan if it is to be committed; that is valid until the next call.
  const Plan* Stage(Write write, absl::Time now) { return Stage(write, now, nullptr); }

  // The same, unless it sets the solver of `side_solve`. Then the write is left with the caller.
  const Plan* Stage(Write& write, absl::Time now, SideSolve* side_solve);

  // Commits all that is staged as one entry.
  void Commit();

  // After a failed commit, tries to settle it.
  void Recover();

  // `correction` is how far the time of day is ahead of `now`. If that has changed by a second or
  // more, one commit moves every stored time by as much. So times are true again, and no lease,
  // grace period or wait is any longer or shorter.
  void FollowClock(absl::Duration correction, absl::Time now);

  // Keeps a pause since the batch at `last_batch`, in which the service was `down` for a part, from
  // counting against the leases.
  void ExtendLeases(absl::Time last_batch, absl::Duration pause, absl::Duration down);

  // Takes over the tenants that the replica has been told of.
  void FollowTenants() { planner_->SetTenants(replica_.tenants()); }

  // Why writes are refused, if they are.
  const absl::Status& fault() const { return fault_; }

  // Whether the store has been at a commit for so long. For any thread.
  bool IsStalledFor(std::chrono::seconds time) const {
    return appending_since_.load() < Clock::now() - time;
  }

  absl::Time TimeOfDay(absl::Time now) const { return now + clock_correction_; }
  const WritePlanner& planner() const { return *planner_; }
  Revision revision() const { return planner_->revision(); }
  std::size_t bytes_logged() const { return bytes_logged_; }

 private:
  using Clock = std::chrono::steady_clock;

  struct Staged {
    Write write;
    PlannedWrite planned;
  };

  void ReloadPlanner();
  void AddToBatch(Write write, PlannedWrite planned);
  void Append(const Entry& entry);
  void Publish(const Entry& entry, std::size_t bytes, bool was_rolled_back);
  void FinishBatch(const absl::Status& failure);

  Store& store_;
  Replica& replica_;
  Observer& observer_;
  const SchedulerOptions options_;

  std::optional<WritePlanner> planner_;
  Position position_ = 0;
  std::size_t bytes_logged_ = 0;

  absl::Duration clock_correction_;  // What stored times are ahead of `now`.
  absl::Duration clock_step_;        // The change to that in the commit that is not settled yet.

  std::vector<Staged> batch_;
  EncodedEntry encoded_batch_;

  std::atomic<Clock::time_point> appending_since_ = Clock::time_point::max();
  absl::Status fault_;
  std::size_t failed_bytes_ = 0;
};

}  // namespace fairfill::server
