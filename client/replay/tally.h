#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "absl/time/time.h"
#include "client/replay/report.h"

namespace fairfill::replay {

// Values of which a Distribution is wanted. A run of equal ones, as a gang gives, is kept once.
class Observations {
 public:
  void Add(double value, std::int64_t count = 1);
  void Add(const Observations& others);

  std::int64_t count() const { return count_; }

  // The median and the 95th percentile are by nearest rank.
  Distribution Summarize() const;

 private:
  std::vector<std::pair<double, std::int64_t>> runs_;
  std::int64_t count_ = 0;
};

// Counts what becomes of some jobs.
class Tally {
 public:
  void ExpectTasks(std::int64_t tasks) { expected_tasks_ += tasks; }
  void TaskEvicted(absl::Duration ran);
  void TaskFinished(absl::Duration waited);
  void JobFinished(absl::Duration since_arrival, absl::Duration run_time);
  void Add(const Tally& other);

  bool empty() const { return expected_tasks_ == 0 && evictions_ == 0; }
  Outcome Summarize() const;

 private:
  std::int64_t expected_tasks_ = 0;
  std::int64_t evictions_ = 0;
  absl::Duration lost_;
  Observations waits_;
  Observations job_times_;
  Observations job_waits_;
  Observations slowdowns_;
};

}  // namespace fairfill::replay
