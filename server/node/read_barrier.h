#pragma once

#include <mutex>
#include <vector>

#include "server/node/node.h"
#include "server/pipeline/observer.h"

namespace fairfill::server {

// Makes reads linearizable. Each waits until a poll of etcd that began after it has found the
// newest position, and the Replica has reached that. Reads that wait together share a poll.
// Thread-safe.
class ReadBarrier {
 public:
  struct Poll {
    std::size_t reads = 0;  // Those that it can let pass.
    Stopwatch age = {};
  };

  // The Replica counts as current for `validity` after a good poll.
  explicit ReadBarrier(Seconds validity) : validity_(validity) {}

  void Add(Call call, Node::Run run);
  bool has_reads() const;

  // One poll at a time. After one that failed, its reads wait for the next while the Replica still
  // counts as current, unless it was the `last`.
  Poll BeginPoll() const;
  void EndPoll(const Poll& poll, const absl::Status& outcome, bool last);

  // Why the Replica may be out of date, if it may.
  absl::Status currency() const;

 private:
  bool IsCurrent() const { return since_current_ && since_current_->elapsed() < validity_; }

  const Seconds validity_;
  mutable std::mutex mutex_;
  std::vector<std::pair<Call, Node::Run>> reads_;
  std::size_t bytes_ = 0;
  std::optional<Stopwatch> since_current_;
  absl::Status last_outcome_;
};

}  // namespace fairfill::server
