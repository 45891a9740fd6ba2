#pragma once

#include <string>

#include "absl/container/flat_hash_map.h"
#include "scheduler_core/plan/draft.h"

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

  // Makes up for a time in which no heartbeat could get through.
  void Postpone(absl::Duration by) {
    for (auto& [name, heard] : heard_) heard += absl::ToInt64Milliseconds(by);
  }

 private:
  absl::flat_hash_map<std::string, UnixMillis> heard_;
};

}  // namespace fairfill
