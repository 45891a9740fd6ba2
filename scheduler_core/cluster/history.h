#pragma once

// What the cluster remembers of the past. All of it is bounded, and follows from the logged changes
// alone, so every replica comes to the same.

#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "scheduler_core/cluster/amounts.h"

namespace fairfill {

// Of the tasks of one framework, or of one queue's own frameworks.
struct RunHistory {
  struct Run {
    UnixMillis start = 0;
    UnixMillis runtime = 0;
    UnixMillis expected_runtime = 0;  // Zero if none was given.

    bool operator==(const Run&) const = default;
  };

  // The last two predict a user's next job about as well as any more do (Tsafrir et al., 2007).
  static constexpr std::size_t kRuns = 2;

  std::vector<Run> runs;               // Completed ones, the newest first.
  std::optional<UnixMillis> last_end;  // When a caller last released a task.

  // Tasks that started together, as a gang's do, count as one run.
  void Add(const Run& run) {
    if (!runs.empty() && runs[0].start == run.start) runs.erase(runs.begin());
    if (runs.size() >= kRuns) runs.resize(kRuns - 1);
    runs.insert(runs.begin(), run);
  }

  bool operator==(const RunHistory&) const = default;
};

// An exponential moving average of what a queue's tasks hold.
struct PastUse {
  UnixMillis time = 0;
  std::map<std::string, double, std::less<>> amounts;  // By resource, as of then.

  // The average at `now`, if `held` has been held since `time`.
  double At(UnixMillis now, UnixMillis half_life, const std::string& resource, double held) const {
    const auto found = amounts.find(resource);
    const double before = found == amounts.end() ? 0 : found->second;
    const double half_lives =
        static_cast<double>(std::max<UnixMillis>(0, now - time)) / static_cast<double>(half_life);
    return before + (before - held) * std::expm1(-half_lives * M_LN2);
  }
};

struct QueuePast {
  PastUse use;      // Of the queue and all below it.
  PastUse own_use;  // Of its own frameworks.
  RunHistory history;
};

}  // namespace fairfill
