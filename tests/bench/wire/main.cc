// Usage: wire_bench serve
//        wire_bench empty|refill PORT IN_FLIGHT SECONDS    on loopback
//        wire_bench sync FILE SECONDS

#include <algorithm>
#include <cstdio>

#include "absl/synchronization/mutex.h"
#include "tests/bench/wire/wire_bench.h"

int main(int argc, char** argv) {
  using namespace fairfill::bench;
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);  // As in fairfilld.
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.at(0) == "serve") {
    ServeEmptyReplies();
    return 0;
  }
  const double seconds = std::stod(words.back());
  std::vector<double> latencies =
      words[0] == "sync" ? TimeSyncs(words.at(1), seconds)
                         : TimeReleases("127.0.0.1:" + words.at(1), words[0] == "refill",
                                        std::stoi(words.at(2)), seconds);
  std::sort(latencies.begin(), latencies.end());
  std::printf("{\"rate\": %f, \"p50\": %.9f, \"p99\": %.9f}\n",
              static_cast<double>(latencies.size()) / seconds, latencies[latencies.size() / 2],
              latencies[latencies.size() * 99 / 100]);
}
