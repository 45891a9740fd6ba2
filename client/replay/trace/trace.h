#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "absl/time/time.h"
#include "fairfill/model.h"

namespace fairfill::replay {

// Long enough for arrivals in seconds since 1970.
inline constexpr absl::Duration kLongestTime = absl::Hours(24 * 365 * 100);

// Tasks that arrive together and each run for the same time.
struct Job {
  std::size_t owner =
      0;  // Its user's place in Trace::users, or else its framework's in the cluster.
  absl::Duration arrival = {};
  absl::Duration duration = {};
  std::int64_t tasks = 1;
  absl::Duration expected_runtime = {};  // Only in a log. Zero: not known.

  bool operator==(const Job&) const = default;
};

// The work to replay. In a job list, jobs belong to the cluster's frameworks. In a batch system's
// log they belong to users, and each is a gang of its own.
struct Trace {
  std::vector<Job> jobs = {};     // In order of arrival, and otherwise in the file's.
  std::vector<Queue> users = {};  // Each user's queue, which the cluster may lack. Only in a log.
  std::int64_t left_out_jobs = 0;

  bool is_log() const { return !users.empty(); }
};

// What one processor of a logged job asks for.
inline Resources OneProcessor() { return {{"cpu", kMilliPerUnit}}; }

}  // namespace fairfill::replay
