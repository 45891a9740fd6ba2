#include "client/replay/workload.h"

#include <algorithm>
#include <set>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "scheduler_core/model/limits.h"

namespace fairfill::replay {
namespace {

std::int64_t InitialTasks(const Framework& framework) {
  std::int64_t tasks = 0;
  for (const auto& [server, count] : framework.running) tasks += count;
  return tasks;
}

}  // namespace

Workload::Workload(const ClusterSpec& cluster, const Trace& trace)
    : cluster_(cluster), trace_(trace), owners_(cluster.frameworks) {
  for (const Queue& user : trace.users) {
    owners_.push_back({.demand = OneProcessor(), .weight = user.weight, .queue = user.name});
  }
  loads_.resize(owners_.size());
  timed_out_.resize(owners_.size());
  tallies_.resize(owners_.size());
  waits_.resize(trace.jobs.size());
  for (const Job& job : trace.jobs) {
    unfinished_.push_back(job.tasks);
    tallies_[OwnerOf(job)].ExpectTasks(job.tasks);
    trace_tasks_ += job.tasks;
  }
  for (std::size_t owner = 0; owner < cluster.frameworks.size(); ++owner) {
    const Framework& framework = cluster.frameworks[owner];
    backlogs_[framework.name] = {framework.name, owner};
    const std::int64_t tasks = InitialTasks(framework);
    if (tasks == 0) continue;
    const bool ends = framework.expected_runtime > absl::ZeroDuration();
    initial_jobs_.push_back(
        {.duration = ends ? framework.expected_runtime : absl::InfiniteDuration(), .tasks = tasks});
    Enqueue(trace.jobs.size() + initial_jobs_.size() - 1, framework.name, owner);
  }
  const auto has_prefix = [this](const Framework& framework) {
    return framework.name.starts_with(job_name_prefix_);
  };
  while (std::any_of(owners_.begin(), owners_.end(), has_prefix)) job_name_prefix_ += '-';
}

ClusterSpec Workload::InitialCluster() const {
  ClusterSpec initial = cluster_;
  for (Framework& framework : initial.frameworks) {
    const std::int64_t tasks = InitialTasks(framework);
    framework.max_tasks = tasks == 0 ? 0 : std::max(tasks, framework.min_tasks);
    framework.lease = absl::ZeroDuration();  // Simulated orchestrators do not die.
    framework.remove_when_done = false;      // It may have more jobs to come.
  }
  std::set<std::string_view> listed;
  for (const Queue& queue : cluster_.queues) listed.insert(queue.name);
  for (const Queue& user : trace_.users) {
    if (!listed.contains(user.name)) initial.queues.push_back(user);
  }
  return initial;
}

const Job& Workload::JobAt(std::size_t job) const {
  return job < trace_.jobs.size() ? trace_.jobs[job] : initial_jobs_[job - trace_.jobs.size()];
}

std::size_t Workload::OwnerOf(const Job& job) const {
  return trace_.is_log() ? cluster_.frameworks.size() + job.owner : job.owner;
}

Framework Workload::FrameworkForJob(std::size_t job) const {
  const Job& logged = trace_.jobs[job];
  // The scheduler breaks ties by name, so names sort in order of arrival.
  return {.name = absl::StrCat(job_name_prefix_, absl::Dec(job, absl::kZeroPad8)),
          .demand = OneProcessor(),
          .max_tasks = logged.tasks,
          .min_tasks = logged.tasks,
          .queue = trace_.users[logged.owner].name,
          .expected_runtime = logged.expected_runtime,
          .remove_when_done = true};
}

absl::Duration Workload::NextArrival() const {
  // While the scheduler has all the frameworks that it can hold, a user's job waits outside.
  const bool blocked = trace_.is_log() && backlogs_.size() >= limits::kFrameworks;
  if (blocked || arrived_ == trace_.jobs.size()) return absl::InfiniteDuration();
  return trace_.jobs[arrived_].arrival;
}

absl::Duration Workload::NextCompletion() const {
  return completions_.empty() ? absl::InfiniteDuration() : completions_.begin()->first;
}

void Workload::Enqueue(std::size_t job, const std::string& framework, std::size_t owner) {
  Backlog& backlog = backlogs_[framework];
  backlog.framework = framework;
  backlog.owner = owner;
  backlog.queue.push_back({job, JobAt(job).tasks});
  loads_[owner].waiting += JobAt(job).tasks;
  changes_.try_emplace(framework, owner);
  if (owner < cluster_.frameworks.size()) stale_max_tasks_.insert(owner);
}

std::vector<Framework> Workload::Arrive(absl::Duration now) {
  std::vector<Framework> made;
  for (; NextArrival() <= now; ++arrived_) {
    const std::size_t owner = OwnerOf(trace_.jobs[arrived_]);
    if (trace_.is_log()) made.push_back(FrameworkForJob(arrived_));
    Enqueue(arrived_, trace_.is_log() ? made.back().name : owners_[owner].name, owner);
  }
  return made;
}

std::vector<TaskId> Workload::FinishedTasks(absl::Duration now) const {
  std::vector<TaskId> finished;
  for (const auto& [end, id] : completions_) {
    if (end > now) break;
    finished.push_back(id);
  }
  return finished;
}

std::vector<SetMaxTasks> Workload::TakeNewMaxTasks() {
  std::vector<SetMaxTasks> commands;
  for (const std::size_t owner : std::exchange(stale_max_tasks_, {})) {
    const std::int64_t outstanding =
        loads_[owner].running + loads_[owner].waiting - timed_out_[owner];
    commands.push_back({owners_[owner].name,
                        std::min(outstanding, owners_[owner].max_tasks.value_or(outstanding))});
  }
  return commands;
}

void Workload::Start(TaskId id, const std::string& framework, absl::Duration now) {
  Backlog& backlog = backlogs_.at(framework);
  FAIRFILL_CHECK(!backlog.queue.empty());  // A framework never gets more than its max_tasks.
  Queued& next = backlog.queue.front();
  running_[id] = {&backlog, next.job, now, next.has_run};
  completions_.emplace(now + JobAt(next.job).duration, id);
  if (--next.tasks == 0) backlog.queue.pop_front();
  --loads_[backlog.owner].waiting;
  ++loads_[backlog.owner].running;
  changes_.try_emplace(framework, backlog.owner);
}

std::optional<std::size_t> Workload::End(TaskId id, absl::Duration now) {
  const Running task = running_.extract(id).mapped();
  Backlog& backlog = *task.backlog;
  const absl::Duration duration = JobAt(task.job).duration;
  completions_.erase({task.start + duration, id});
  --loads_[backlog.owner].running;
  timed_out_[backlog.owner] -= task.has_timed_out ? 1 : 0;
  changes_.try_emplace(backlog.framework, backlog.owner);
  const absl::Duration ran = now - task.start;
  if (ran >= duration || task.has_timed_out) {
    if (ran < duration) tallies_[backlog.owner].TaskEvicted(ran);
    Finish(task, now);
    return task.job < trace_.jobs.size() ? std::optional(task.job) : std::nullopt;
  }
  backlog.queue.push_front({task.job, 1, task.has_run + ran});
  ++loads_[backlog.owner].waiting;
  tallies_[backlog.owner].TaskEvicted(ran);
  return std::nullopt;
}

void Workload::TimeOut(TaskId id) {
  Running& task = running_.at(id);
  if (!std::exchange(task.has_timed_out, true)) ++timed_out_[task.backlog->owner];
}

void Workload::Finish(const Running& task, absl::Duration now) {
  const std::size_t owner = task.backlog->owner;
  if (owner < cluster_.frameworks.size()) stale_max_tasks_.insert(owner);
  if (task.job >= trace_.jobs.size()) return;
  const Job& job = trace_.jobs[task.job];
  ++finished_;
  last_completion_ = now;
  tallies_[owner].TaskFinished(task.start - job.arrival - task.has_run);
  if (--unfinished_[task.job] > 0) return;
  const absl::Duration run_time = now - task.start;
  tallies_[owner].JobFinished(now - job.arrival, run_time);
  waits_[task.job] = now - job.arrival - run_time;
  if (trace_.is_log()) backlogs_.erase(backlogs_.find(task.backlog->framework));
}

bool Workload::WantsMore(const std::string& framework) const {
  const auto backlog = backlogs_.find(framework);
  return backlog != backlogs_.end() && !backlog->second.queue.empty() &&
         LoadOf(backlog->second.owner).wants_more;
}

Load Workload::LoadOf(std::size_t owner) const {
  Load load = loads_[owner];
  load.wants_more = load.waiting > 0 && load.running < owners_[owner].max_tasks.value_or(INT64_MAX);
  return load;
}

}  // namespace fairfill::replay
