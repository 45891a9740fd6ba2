#pragma once

#include <cstdint>
#include <deque>
#include <set>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "client/replay/replay.h"

namespace fairfill::replay {

// The orchestrators' side of a replay: which tasks wait, which run, and how they fared. Each
// framework starts its tasks in order of arrival, and an evicted one goes to the front.
class Workload {
 public:
  Workload(const std::vector<Job>& jobs, std::size_t frameworks);

  // Infinite if there is none.
  absl::Duration NextArrival() const;
  absl::Duration NextCompletion() const;

  // Queues the jobs that have arrived, and adds their frameworks to `touched`.
  void Arrive(absl::Duration now, std::set<std::size_t>& touched);

  // The tasks whose time is up. Adds their frameworks to `touched`.
  std::vector<TaskId> FinishedTasks(absl::Duration now, std::set<std::size_t>& touched) const;

  void Start(TaskId id, std::size_t framework, absl::Duration now);

  // A task that has run its time is finished. Any other was evicted, and starts again later.
  void End(TaskId id, absl::Duration now);

  std::int64_t running(std::size_t framework) const { return books_[framework].running; }
  std::int64_t waiting(std::size_t framework) const { return books_[framework].waiting; }
  std::int64_t finished() const { return finished_; }
  absl::Duration last_completion() const { return last_completion_; }

  // Over the frameworks from `first` up to `last`.
  Outcome OutcomeOf(std::size_t first, std::size_t last) const;

 private:
  struct Queued {
    std::size_t job = 0;
    std::int64_t tasks = 0;
    absl::Duration has_run = {};  // Before evictions.
  };
  struct Running {
    std::size_t job = 0;
    absl::Duration start = {};
    absl::Duration has_run = {};
  };
  struct Book {
    std::deque<Queued> queue;
    std::int64_t running = 0;
    std::int64_t waiting = 0;
    std::int64_t evictions = 0;
    absl::Duration lost;
    std::vector<double> waits;
    std::vector<double> job_times;
  };

  const std::vector<Job>& jobs_;
  std::vector<std::int64_t> unfinished_;  // Tasks, by job.
  std::size_t arrived_ = 0;
  std::vector<Book> books_;
  absl::flat_hash_map<TaskId, Running> running_;
  std::set<std::pair<absl::Duration, TaskId>> completions_;
  std::int64_t finished_ = 0;
  absl::Duration last_completion_;
};

}  // namespace fairfill::replay
