#pragma once

#include <deque>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <string_view>

#include "scheduler_core/cluster/cluster.h"
#include "server/records/record.h"

namespace fairfill::server {

// How long a request id is remembered. Past the bound on bytes, the caller who holds the most loses
// its oldest, so a busy caller cannot push out a quiet one's.
struct Retention {
  absl::Duration age = absl::Hours(24);
  std::size_t bytes = std::size_t{64} << 20U;
};

// The replies that make retries idempotent.
class StoredReplies {
 public:
  using Items = std::vector<std::shared_ptr<const StoredReply>>;

  // By caller, and then oldest first.
  Items items() const;
  void Push(std::shared_ptr<const StoredReply> reply);

  // Removes and returns one that is past retention, if any is. The newest is always kept.
  std::shared_ptr<const StoredReply> PopExpired(const Retention& retention);

 private:
  struct CallerReplies {
    std::deque<std::shared_ptr<const StoredReply>> replies;
    std::size_t bytes = 0;
  };

  void Count(const std::string& caller, std::ptrdiff_t bytes);

  std::map<std::string, CallerReplies> callers_;
  std::set<std::pair<std::size_t, std::string>> by_bytes_;
  std::shared_ptr<const StoredReply> newest_;
  std::size_t bytes_ = 0;
};

// All that is durable.
struct State {
  Revision revision = 0;
  std::unique_ptr<Cluster> cluster = std::make_unique<Cluster>();
  StoredReplies replies;
};

// After an error, which is DATA_LOSS, the state is unusable.
absl::Status ApplyRecord(const Record& record, const Retention& retention, State& state);

// Snapshots concatenate as entries do. So the replies, which can be many and never change, can be
// appended once the lock on the state is let go.
std::string EncodeSnapshot(const Cluster& cluster, Revision revision);
void AppendStoredReplies(const StoredReplies::Items& replies, std::string& snapshot);
void OverrideCounters(Revision revision, TaskId next_task_id, std::string& snapshot);

// The same snapshot at `revision`, with every time in it later by `step`.
std::string ShiftTimes(std::string_view snapshot, absl::Duration step, Revision revision);

// Like ApplyRecord, it checks integrity alone. What an earlier release accepted must stay readable,
// so none of today's rules or limits on requests applies.
absl::StatusOr<State> DecodeSnapshot(std::string_view bytes);

}  // namespace fairfill::server
