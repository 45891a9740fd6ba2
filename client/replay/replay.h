#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/replay/jobs.h"
#include "fairfill/scheduler.h"

// Runs jobs through a real Scheduler in simulated time.
namespace fairfill::replay {

struct Options {
  SchedulerOptions scheduler = {};
  std::uint64_t seed = 0;
  std::int64_t step = 1;
  absl::Duration reallocate_every = absl::InfiniteDuration();
  ReallocateMode mode = ReallocateMode::kMinimal;
  std::function<void(std::int64_t finished_tasks)> on_progress = {};
};

// In seconds. All zero if there is nothing to measure.
struct Distribution {
  double mean = 0;
  double median = 0;
  double p95 = 0;
  double max = 0;
};

// What became of the tasks of one framework, or of all.
struct Outcome {
  std::int64_t finished_tasks = 0;
  std::int64_t unfinished_tasks = 0;  // They never fitted.
  std::int64_t evictions = 0;
  double lost_seconds = 0;     // How long the evicted tasks had run.
  Distribution wait = {};      // A finished task's time in the queue, also after evictions.
  Distribution job_time = {};  // From a job's arrival to the end of its last task.
};

// Means over a stretch of time. Seconds count from the first arrival.
struct Period {
  double start_seconds = 0;
  double running_tasks = 0;
  double waiting_tasks = 0;
  std::map<std::string, double> utilization = {};  // By resource, from 0 to 1.
  double contended = 0;   // The part of the time in which two or more frameworks waited.
  double jain_index = 1;  // Over that part.
};

struct Report {
  std::string policy = {};
  double execution_seconds = 0;  // From the first arrival to the last completion.
  Outcome total = {};
  std::map<std::string, Outcome> frameworks = {};  // Those that have jobs.
  Period overall = {};
  std::vector<Period> timeline = {};  // The execution time in equal parts.
};

// `jobs` are in order of arrival. A framework's max_tasks caps how many of its tasks run at once.
absl::StatusOr<Report> Run(const ClusterSpec& cluster, const std::vector<Job>& jobs,
                           const Options& options);

}  // namespace fairfill::replay
