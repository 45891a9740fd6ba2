#pragma once

#include "server/pipeline/observer.h"
#include "server/pipeline/replica.h"

namespace fairfill::server {

// Saves a snapshot whenever the log since the last has grown as large as that snapshot. So disk
// use and restart time follow the size of the state, and snapshots at most double the writing.
class Compactor {
 public:
  Compactor(Store& store, Replica& replica, Observer& observer, std::size_t least_log_bytes)
      : store_(store),
        replica_(replica),
        observer_(observer),
        least_log_bytes_(least_log_bytes),
        due_at_(least_log_bytes) {}

  // `bytes_logged` counts from the snapshot that was loaded at the start.
  void CompactIfDue(std::size_t bytes_logged);

 private:
  Store& store_;
  Replica& replica_;
  Observer& observer_;
  const std::size_t least_log_bytes_;
  std::size_t due_at_;
  Position saved_position_ = 0;
};

}  // namespace fairfill::server
