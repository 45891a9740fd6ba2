#pragma once

#include <string>

#include "absl/container/flat_hash_map.h"
#include "scheduler_core/draft/draft.h"

namespace fairfill {

// When each framework with a lease was last heard from. This is kept in memory only, so after a
// restart every lease begins a full term, and time that the service was down does not count.
class Leases {
 public:
  // Also takes up a lease that has run out.
  void Renew(Draft& draft, FrameworkSlot slot);

  // Begins a full term for a framework that is new, or whose lease has changed.
  void Restart(Draft& draft, const std::string& name);

  // Releases the tasks of each framework whose lease has run out.
  void Expire(Draft& draft);

  // Makes up for a pause since the batch of writes at `last_batch`. All are given back the part in
  // which the service was `down`. Whoever was heard in that batch has been waiting for the answer,
  // and is given all of it.
  void MakeUpFor(absl::Time last_batch, absl::Duration pause, absl::Duration down);

  // Follows a step of the clock, so that each lease has as long to run as before.
  void Shift(absl::Duration step) {
    for (auto& [name, heard] : heard_) heard += absl::ToInt64Milliseconds(step);
  }

 private:
  absl::flat_hash_map<std::string, UnixMillis> heard_;
};

}  // namespace fairfill
