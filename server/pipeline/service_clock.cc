#include "server/pipeline/service_clock.h"

#include <ctime>

namespace fairfill::server {
namespace {

// Not absl::Now, which extrapolates and so notices a step only after a while.
absl::Duration ReadSystemClock(clockid_t clock) {
  timespec time = {};
  clock_gettime(clock, &time);
  return absl::DurationFromTimespec(time);
}

struct BothClocks {
  absl::Duration since_boot;
  absl::Time time_of_day;
};

// A pause between the two readings would pass for a step, so they are then taken again.
BothClocks ReadBothClocks() {
  constexpr absl::Duration kLongestGap = absl::Milliseconds(10);
  for (;;) {
    const BothClocks clocks = {ReadSystemClock(CLOCK_BOOTTIME),
                               absl::UnixEpoch() + ReadSystemClock(CLOCK_REALTIME)};
    if (ReadSystemClock(CLOCK_BOOTTIME) - clocks.since_boot <= kLongestGap) return clocks;
  }
}

}  // namespace

ServiceClock::ServiceClock() {
  const BothClocks clocks = ReadBothClocks();
  boot_time_ = clocks.time_of_day - clocks.since_boot;
}

ServiceClock::Reading ServiceClock::Read() const {
  const BothClocks clocks = ReadBothClocks();
  const absl::Time now = boot_time_ + clocks.since_boot;
  return {now, clocks.time_of_day - now};
}

}  // namespace fairfill::server
