#pragma once

#include <chrono>
#include <ctime>

namespace fairfill::server {

// How long the calling thread has computed. Unlike the time of day, this leaves out its waiting for
// a lock, a disk or a processor, which is not its caller's doing.
inline std::chrono::nanoseconds ThreadProcessorTime() {
  timespec time = {};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

}  // namespace fairfill::server
