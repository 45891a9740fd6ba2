#pragma once

#include <functional>

#include "absl/status/status.h"
#include "absl/time/clock.h"

namespace fairfill {

// Whether the same request may succeed later. A service that was never reached is not retried:
// the wait for it is over already.
bool IsTransient(const absl::Status& status);

// Paces the attempts at one call: they go on until the deadline.
class Backoff {
 public:
  static constexpr absl::Duration kFirstPause = absl::Milliseconds(50);
  static constexpr absl::Duration kLongestPause = absl::Seconds(1);

  struct Clock {
    std::function<absl::Time()> now;
    std::function<void(absl::Duration)> sleep;
  };

  explicit Backoff(absl::Duration timeout, Clock clock = {absl::Now, absl::SleepFor});

  absl::Time deadline() const { return deadline_; }

  // Pauses and returns true if another attempt should follow one that ended with `status`.
  bool Retry(const absl::Status& status);

 private:
  Clock clock_;
  absl::Time deadline_;
  absl::Duration pause_ = kFirstPause;
};

}  // namespace fairfill
