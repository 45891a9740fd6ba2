#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace fairfill::replay {

// All zero if there is nothing to measure.
struct Distribution {
  double mean = 0;
  double median = 0;
  double p95 = 0;
  double max = 0;
};

// What became of the jobs of one framework, of one queue, or of all. Times are in seconds.
struct Outcome {
  std::int64_t finished_tasks = 0;
  std::int64_t unfinished_tasks = 0;  // They never fitted.
  std::int64_t evictions = 0;
  double lost_seconds = 0;     // How long the evicted tasks had run.
  Distribution wait = {};      // A finished task's time in the queue, also after evictions.
  Distribution job_time = {};  // From a job's arrival to the end of its last task.
  Distribution job_wait = {};  // The same, less the time that a task runs.
  Distribution bounded_slowdown = {};
};

// Means over a stretch of time. Seconds count from the first arrival.
struct Period {
  double start_seconds = 0;
  double running_tasks = 0;
  double waiting_tasks = 0;
  std::map<std::string, double> utilization = {};  // By resource, from 0 to 1.
  std::map<std::string, double> fragmented = {};   // Likewise, for those that come as devices.
  double contended = 0;   // The part of the time in which two or more frameworks or users waited.
  double jain_index = 1;  // Over that part.
};

// Jobs that are measured together.
struct JobGroup {
  std::int64_t jobs = 0;
  std::int64_t finished_jobs = 0;
  Distribution job_wait = {};
};

// A job's size is the dominant share of all its tasks together.
struct SizeClass : JobGroup {
  double above = 0;
  double up_to = 0;
};

// A queue's own frameworks, or one framework that is in no queue.
struct Tenant : JobGroup {
  std::string name = {};
  double mean_share = 0;            // Dominant.
  std::vector<double> shares = {};  // The same in each period of the breakdown's timeline.
};

inline constexpr std::size_t kMostTenants = 8;

// The results in enough detail for charts.
struct Breakdown {
  std::vector<Period> timeline = {};
  std::vector<SizeClass> sizes = {};  // Those that have jobs, the smallest first.
  std::vector<Tenant> tenants =
      {};  // Most work first. If there are too many, the last sums the rest.
};

// How closely the finished gangs lay. A gang is a multi-server job if no one server could hold it.
struct Locality {
  struct Level {
    std::string label = {};
    std::int64_t jobs_in_fewest_domains = 0;  // Of the multi-server jobs.
  };

  std::int64_t multi_server_jobs = 0;
  Distribution multi_server_wait = {};
  std::vector<Level> levels = {};       // The widest first.
  std::int64_t one_server_jobs = 0;     // The gangs that one server could hold.
  std::int64_t jobs_on_one_server = 0;  // Those of them that one server did hold.
};

// How the first expected start of each reservation compared with the job's real start.
struct StartForecasts {
  std::int64_t reservations = 0;  // Of jobs that went on to start.
  std::int64_t forecasts = 0;     // Those that came with an expected start.
  std::int64_t kept = 0;          // Those of them whose job started by then.
  Distribution early = {};        // By how many seconds, of those that were kept.
  Distribution late = {};         // Likewise, of the others.
};

// The jobs of a log that have the most processors: as near to a tenth of all as their sizes allow.
struct WidestJobs {
  std::int64_t least_tasks = 0;  // Zero if there are none.
  Distribution job_wait = {};
};

struct Report {
  std::string policy = {};
  double execution_seconds = 0;  // From the first arrival to the last completion.
  Outcome total = {};
  std::map<std::string, Outcome> frameworks = {};  // Those of the cluster that have work.
  std::map<std::string, Outcome> queues = {};      // Each counts the queues below it.
  Period overall = {};
  std::vector<Period> timeline = {};  // The execution time in equal parts.
  Breakdown breakdown = {};           // Only if the options ask for it.
  WidestJobs widest_jobs = {};
  StartForecasts expected_starts = {};
  Locality locality = {};  // It has levels only if the options name a topology.
};

}  // namespace fairfill::replay
