#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/btree_map.h"
#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "absl/container/node_hash_map.h"
#include "client/replay/tally.h"
#include "client/replay/trace/trace.h"
#include "fairfill/commands.h"

namespace fairfill::replay {

// One owner's tasks at a moment.
struct Load {
  std::int64_t running = 0;
  std::int64_t waiting = 0;
  bool wants_more = false;  // It has waiting tasks and is below its max_tasks.
};

// The orchestrators' side of a replay: which tasks wait, which run, and how they fared. Each
// framework starts its tasks in order of arrival, and an evicted one goes to the front.
//
// Results are kept by owner. The owners are the cluster's frameworks, and after them a log's users.
// A user's job is a framework of its own for as long as it lasts.
class Workload {
 public:
  // By the name of each framework whose tasks have changed, its owner.
  using Changes = absl::btree_map<std::string, std::size_t>;

  Workload(const ClusterSpec& cluster, const Trace& trace);

  // A user stands here as a framework with the demand of its jobs and the weight of its queue.
  const std::vector<Framework>& owners() const { return owners_; }

  // The cluster as the scheduler should have it before the first job.
  ClusterSpec InitialCluster() const;

  // Infinite if there is none.
  absl::Duration NextArrival() const;
  absl::Duration NextCompletion() const;

  // Queues the jobs that have arrived, and returns the frameworks that must be made for them.
  std::vector<Framework> Arrive(absl::Duration now);

  // The tasks whose time is up.
  std::vector<TaskId> FinishedTasks(absl::Duration now) const;

  // What the cluster's frameworks must be told after tasks have arrived or finished.
  std::vector<SetMaxTasks> TakeNewMaxTasks();

  void Start(TaskId id, const std::string& framework, absl::Duration now);

  // A task that has run its time, or has reached its time limit, is finished. Any other was
  // evicted, and starts again later. Returns the place in the trace of the job whose task has
  // finished, if one has.
  std::optional<std::size_t> End(TaskId id, absl::Duration now);

  // The task has reached its time limit.
  void TimeOut(TaskId id);

  // Those since the last call.
  Changes TakeChanges() { return std::exchange(changes_, {}); }

  bool WantsMore(const std::string& framework) const;
  std::size_t OwnerOf(const Job& job) const;
  Load LoadOf(std::size_t owner) const;
  const Tally& TallyOf(std::size_t owner) const { return tallies_[owner]; }

  // Of a job of the trace, once it has finished.
  std::optional<absl::Duration> WaitOf(std::size_t job) const { return waits_[job]; }

  // These count the trace's tasks, and not those that ran from the start.
  std::int64_t finished() const { return finished_; }
  bool all_finished() const { return finished_ == trace_tasks_; }
  absl::Duration last_completion() const { return last_completion_; }

 private:
  struct Queued {
    std::size_t job = 0;
    std::int64_t tasks = 0;
    absl::Duration has_run = {};  // Before evictions.
  };
  // What one framework of the scheduler's has yet to start.
  struct Backlog {
    std::string framework = {};
    std::size_t owner = 0;
    std::deque<Queued> queue = {};
  };
  struct Running {
    Backlog* backlog = nullptr;
    std::size_t job = 0;
    absl::Duration start = {};
    absl::Duration has_run = {};
    bool has_timed_out = false;
  };

  // After the trace's jobs come those that stand for the cluster's `running` tasks.
  const Job& JobAt(std::size_t job) const;
  Framework FrameworkForJob(std::size_t job) const;
  void Enqueue(std::size_t job, const std::string& framework, std::size_t owner);
  void Finish(const Running& task, absl::Duration now);

  const ClusterSpec& cluster_;
  const Trace& trace_;
  std::vector<Framework> owners_;
  std::vector<Job> initial_jobs_;
  std::string job_name_prefix_ = "job-";

  std::size_t arrived_ = 0;
  std::vector<std::int64_t> unfinished_;  // Tasks, by job of the trace.
  absl::node_hash_map<std::string, Backlog> backlogs_;
  absl::flat_hash_map<TaskId, Running> running_;
  absl::btree_set<std::pair<absl::Duration, TaskId>> completions_;
  std::vector<Load> loads_;
  std::vector<std::int64_t>
      timed_out_;  // Running tasks, by owner. They count against no max_tasks.
  absl::btree_set<std::size_t> stale_max_tasks_;
  Changes changes_;

  std::vector<Tally> tallies_;
  std::vector<std::optional<absl::Duration>> waits_;
  std::int64_t trace_tasks_ = 0;
  std::int64_t finished_ = 0;
  absl::Duration last_completion_;
};

}  // namespace fairfill::replay
