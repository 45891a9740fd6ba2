#include "client/library/retry.h"

#include <algorithm>
#include <utility>

#include "absl/random/random.h"
#include "fairfill/error.h"

namespace fairfill {

bool IsTransient(const absl::Status& status) {
  if (absl::IsUnavailable(status)) return DetailOf(status).reason != "NO_SERVICE";
  if (absl::IsCancelled(status)) return true;  // By a service that is stopping.
  return absl::IsResourceExhausted(status) && DetailOf(status).reason == "OVERLOADED";
}

Backoff::Backoff(absl::Duration timeout, Clock clock)
    : clock_(std::move(clock)), deadline_(clock_.now() + timeout) {}

bool Backoff::Retry(const absl::Status& status) {
  if (!IsTransient(status)) return false;
  // Jitter keeps the clients of a restarted service from returning all at once.
  const absl::Duration pause = pause_ * absl::Uniform(absl::BitGen(), 0.5, 1.0);
  if (clock_.now() + pause >= deadline_) return false;
  clock_.sleep(pause);
  pause_ = std::min(2 * pause_, kLongestPause);
  return true;
}

}  // namespace fairfill
