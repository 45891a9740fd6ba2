#include "client/replay/tally.h"

#include <algorithm>

namespace fairfill::replay {

void Observations::Add(double value, std::int64_t count) {
  if (runs_.empty() || runs_.back().first != value) runs_.emplace_back(value, 0);
  runs_.back().second += count;
  count_ += count;
}

void Observations::Add(const Observations& others) {
  for (const auto& [value, count] : others.runs_) Add(value, count);
}

Distribution Observations::Summarize() const {
  if (runs_.empty()) return {};
  auto sorted = runs_;
  std::sort(sorted.begin(), sorted.end());
  Distribution distribution = {.max = sorted.back().first};
  double sum = 0;
  std::int64_t below = 0;
  for (const auto& [value, count] : sorted) {
    if (100 * below < 50 * count_) distribution.median = value;
    if (100 * below < 95 * count_) distribution.p95 = value;
    sum += value * count;
    below += count;
  }
  distribution.mean = sum / count_;
  return distribution;
}

void Tally::TaskEvicted(absl::Duration ran) {
  ++evictions_;
  lost_ += ran;
}

void Tally::TaskFinished(absl::Duration waited) { waits_.Add(absl::ToDoubleSeconds(waited)); }

void Tally::JobFinished(absl::Duration since_arrival, absl::Duration run_time) {
  // Without this bound, the shortest jobs would decide the mean slowdown.
  constexpr absl::Duration kShortestRun = absl::Seconds(10);
  job_times_.Add(absl::ToDoubleSeconds(since_arrival));
  job_waits_.Add(absl::ToDoubleSeconds(since_arrival - run_time));
  slowdowns_.Add(
      std::max(1.0, absl::FDivDuration(since_arrival, std::max(run_time, kShortestRun))));
}

void Tally::Add(const Tally& other) {
  expected_tasks_ += other.expected_tasks_;
  evictions_ += other.evictions_;
  lost_ += other.lost_;
  waits_.Add(other.waits_);
  job_times_.Add(other.job_times_);
  job_waits_.Add(other.job_waits_);
  slowdowns_.Add(other.slowdowns_);
}

Outcome Tally::Summarize() const {
  return {.finished_tasks = waits_.count(),
          .unfinished_tasks = expected_tasks_ - waits_.count(),
          .evictions = evictions_,
          .lost_seconds = absl::ToDoubleSeconds(lost_),
          .wait = waits_.Summarize(),
          .job_time = job_times_.Summarize(),
          .job_wait = job_waits_.Summarize(),
          .bounded_slowdown = slowdowns_.Summarize()};
}

}  // namespace fairfill::replay
