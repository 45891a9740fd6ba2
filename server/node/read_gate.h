#pragma once

#include <mutex>
#include <vector>

#include "server/node/node.h"
#include "server/pipeline/observer.h"

namespace fairfill::server {

// Holds each read until a look at etcd that began after it has shown the Replica to be current.
// Thread-safe.
class ReadGate {
 public:
  struct Look {
    std::size_t reads = 0;  // Those that it can let pass.
    Stopwatch age = {};
  };

  // The Replica counts as current for `trust` after a good look.
  explicit ReadGate(Seconds trust) : trust_(trust) {}

  void Add(Call call, Node::Run run);
  bool has_reads() const;

  // One look at a time. After one that failed, its reads wait for the next while the Replica still
  // counts as current, unless it was the `last`.
  Look BeginLook() const;
  void EndLook(const Look& look, const absl::Status& outcome, bool last);

  // Why the Replica may be out of date, if it may.
  absl::Status currency() const;

 private:
  bool IsCurrent() const { return since_current_ && since_current_->elapsed() < trust_; }

  const Seconds trust_;
  mutable std::mutex mutex_;
  std::vector<std::pair<Call, Node::Run>> reads_;
  std::size_t bytes_ = 0;
  std::optional<Stopwatch> since_current_;
  absl::Status last_outcome_;
};

}  // namespace fairfill::server
