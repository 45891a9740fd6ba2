#pragma once

#include "absl/time/time.h"

namespace fairfill::server {

// A monotonic clock that starts at the time of day. It runs on while the machine is suspended, so
// it parts from the system's clock only when that is set.
class ServiceClock {
 public:
  struct Reading {
    absl::Time now;
    absl::Duration correction;  // How far the system's clock is ahead of `now`.
  };

  ServiceClock();
  Reading Read() const;

 private:
  absl::Time boot_time_;
};

}  // namespace fairfill::server
