#pragma once

#include <optional>

#include "server/pipeline/committer.h"

namespace fairfill::server {

struct ChoreOptions {
  bool auto_allocate = false;                                  // Fill after every change.
  absl::Duration reallocate_every = absl::InfiniteDuration();  // In the minimal mode.
  std::shared_ptr<const ClusterSpec> initial_cluster = {};     // For a store without a revision.
};

// The writes that the service makes of its own accord. They take the same path as any other.
class Chores {
 public:
  static constexpr absl::Duration kTickPeriod = absl::Milliseconds(100);

  Chores(Committer& committer, const ChoreOptions& options, absl::Time now)
      : committer_(committer),
        options_(options),
        last_served_(now),
        next_reallocation_(now + options.reallocate_every) {}

  // Call before a batch. Recovers from a failed commit, stages the initial cluster, and makes up to
  // the leases for any time in which no heartbeat could be heard. `busy` is the processor time that
  // the last batch took, during which heartbeats still queued.
  void Prepare(absl::Time now, absl::Duration busy = {});

  // Stages what is due after the callers' writes. Returns whether more is due at once.
  bool Stage(absl::Time now);

 private:
  // Returns whether it has work left.
  bool Run(const char* method, Command command, absl::Time now);

  Committer& committer_;
  const ChoreOptions options_;
  absl::Time last_served_;
  absl::Time next_recovery_ = absl::InfinitePast();
  absl::Time next_tick_ = absl::InfinitePast();
  absl::Time next_reallocation_;
  std::optional<Revision> filled_revision_;
  bool initial_cluster_tried_ = false;
  std::string last_error_;
};

}  // namespace fairfill::server
