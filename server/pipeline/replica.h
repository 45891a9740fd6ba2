#pragma once

#include <condition_variable>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "absl/time/clock.h"
#include "scheduler_core/report/reporter.h"
#include "server/pipeline/history.h"
#include "server/pipeline/observer.h"
#include "server/records/state.h"

namespace fairfill::server {

// The durable state, as every reader sees it: a second copy of the cluster that follows the log.
// The writer only queues entries here, and readers apply them before they read. So a reader sees
// each acknowledged write and no other, and however slow it is the writer never waits for it.
// Thread-safe.
class Replica {
 public:
  struct View {
    const State& state;
    Reporter& reporter;
    Position position;  // Of the last entry applied.

    const Cluster& cluster() const { return *state.cluster; }
  };

  Replica(SchedulerOptions options, const Retention& retention,
          const History::Limits& history_limits);

  // Rebuilds the state and the history from a store. Returns the bytes of log since its snapshot.
  // It may be called again, also after an error, and leaves a state that the store once had.
  absl::StatusOr<std::size_t> Load(StoreReader& store);

  // `entry` must be durable, and the next in the log. `bytes` is its size there.
  void Publish(Position position, const Entry& entry, std::size_t bytes);

  // Applies what was published, unless a reader is at work, and encodes the older history.
  void CatchUpIfIdle();

  // For readers at once, and for the writer from its next batch on.
  void SetTenants(Tenants tenants);
  std::shared_ptr<const Tenants> tenants() const;

  // The last entry that a Read would show.
  Position published() const;
  bool AwaitPublished(Position position, Seconds timeout) const;

  // Calls `read` with a View, and returns its result. Other readers wait meanwhile.
  template <typename Function>
  auto Read(Function&& read) {
    const std::lock_guard lock(state_mutex_);
    CatchUp();
    state_.cluster->AdvanceCalendar(absl::ToUnixMillis(absl::Now()));
    return std::forward<Function>(read)(View{state_, *reporter_, position_});
  }

  // Returns an encoded snapshot of the present state.
  struct Snapshot {
    Position position;
    Revision revision;
    std::string bytes;
  };
  Snapshot TakeSnapshot();

  History& history() { return history_; }
  const Retention& retention() const { return retention_; }

 private:
  void CatchUp();
  absl::Status Apply(Position position, const Entry& entry);

  const SchedulerOptions options_;
  const Retention retention_;
  History history_;

  mutable std::mutex pending_mutex_;
  mutable std::condition_variable publication_;
  Position published_ = 0;
  std::shared_ptr<const Tenants> tenants_;
  std::vector<std::pair<Position, Entry>> pending_;

  std::mutex state_mutex_;  // Taken before pending_mutex_.
  State state_;
  Position position_ = 0;
  std::optional<Reporter> reporter_;
};

}  // namespace fairfill::server
