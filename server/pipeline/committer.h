#pragma once

#include <atomic>
#include <optional>
#include <vector>

#include "scheduler_core/plan/planner.h"
#include "server/pipeline/observer.h"
#include "server/pipeline/receipts.h"
#include "server/pipeline/replica.h"
#include "server/pipeline/write.h"

namespace fairfill::server {

// The one path of every write: validate, plan, apply, commit, and then publish and reply. It has no
// thread and is told the time, so a simulation can drive it.
//
// If a commit fails, memory is rolled back and writes are refused until the store has settled what
// that position holds. Should it hold the commit after all, memory adopts it.
class Committer {
 public:
  // Starts from the replica's state. All three must outlive it.
  Committer(Store& store, Replica& replica, Observer& observer, SchedulerOptions options);

  // Plans a write. It is finished by the next Commit, which a large batch or a restore brings on.
  // Returns the plan if it is to be committed; that is valid until the next call.
  const Plan* Stage(Write write, absl::Time now);

  // Commits all that is staged as one entry.
  void Commit();

  // After a failed commit, tries to settle it.
  void Recover();

  // Why writes are refused, if they are.
  const absl::Status& fault() const { return fault_; }

  // Whether the store has been at a commit for so long. For any thread.
  bool IsStalledFor(std::chrono::seconds time) const {
    return appending_since_.load() < Clock::now() - time;
  }

  Revision revision() const { return revision_; }
  std::size_t bytes_logged() const { return bytes_logged_; }
  Leases& leases() { return planner_->leases(); }

 private:
  using Clock = std::chrono::steady_clock;

  struct Staged {
    Write write;
    absl::StatusOr<std::string> reply;
    std::shared_ptr<const Record> record;  // Null if there is nothing to commit.
  };

  void CopyReplica();
  absl::StatusOr<std::string> Answer(Staged& staged, absl::Time now);
  absl::StatusOr<std::string> DryRun(const Write& write, const Command& command, absl::Time now);
  absl::StatusOr<std::string> PlanRestore(Staged& staged, absl::Time now);
  std::string EncodeReply(const Write& write, const Plan& plan, const Cluster& cluster,
                          Revision revision) const;
  std::string Keep(Staged& staged, Record record, const Cluster& after);
  void Publish(const Entry& entry, std::size_t bytes, bool planned_here);

  Store& store_;
  Replica& replica_;
  Observer& observer_;
  const SchedulerOptions options_;

  std::optional<Planner> planner_;
  std::optional<Receipts> receipts_;
  Position position_ = 0;
  Revision revision_ = 0;  // With what is staged.
  Revision durable_revision_ = 0;
  std::size_t bytes_logged_ = 0;

  absl::Time last_now_;
  Stopwatch since_now_;  // How far that time has fallen behind.
  std::vector<Staged> staged_;
  std::string encoded_;
  std::size_t servers_before_ = 0;  // Before the write that is being answered.
  std::size_t frameworks_before_ = 0;

  std::atomic<Clock::time_point> appending_since_ = Clock::time_point::max();
  absl::Status fault_;
  std::size_t failed_bytes_ = 0;
};

}  // namespace fairfill::server
