// Usage: wire_bench serve [FILE_TO_SYNC]
//        wire_bench empty|refill|jobs PORT IN_FLIGHT SECONDS    on loopback
//        wire_bench small PORT PERIOD_SECONDS                   until standard input ends
//        wire_bench sync FILE SECONDS

#include <algorithm>
#include <cstdio>

#include "absl/synchronization/mutex.h"
#include "tests/bench/wire/wire_bench.h"

namespace fairfill::bench {
namespace {

std::vector<double> Measure(const std::vector<std::string>& words, double seconds) {
  if (words[0] == "sync") return TimeSyncs(words.at(1), seconds);
  const std::string address = "127.0.0.1:" + words.at(1);
  if (words[0] == "small") return TimeSmallWrites(address, seconds);
  const int in_flight = std::stoi(words.at(2));
  if (words[0] == "jobs") return TimeJobs(address, in_flight, seconds);
  return TimeReleases(address, words[0] == "refill", in_flight, seconds);
}

}  // namespace
}  // namespace fairfill::bench

int main(int argc, char** argv) {
  using namespace fairfill::bench;
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);  // As in fairfilld.
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.at(0) == "serve") {
    ServeEmptyReplies(words.size() > 1 ? words[1] : "");
    return 0;
  }
  std::vector<double> latencies = Measure(words, std::stod(words.back()));
  std::sort(latencies.begin(), latencies.end());
  std::printf("{\"count\": %zu, \"p50\": %.9f, \"p99\": %.9f, \"max\": %.9f}\n", latencies.size(),
              latencies[latencies.size() / 2], latencies[latencies.size() * 99 / 100],
              latencies.back());
}
