#include "client/replay/workload.h"

#include "base/errors.h"
#include "client/replay/history.h"

namespace fairfill::replay {

Workload::Workload(const std::vector<Job>& jobs, std::size_t frameworks)
    : jobs_(jobs), books_(frameworks) {
  for (const Job& job : jobs) unfinished_.push_back(job.tasks);
}

absl::Duration Workload::NextArrival() const {
  return arrived_ < jobs_.size() ? jobs_[arrived_].arrival : absl::InfiniteDuration();
}

absl::Duration Workload::NextCompletion() const {
  return completions_.empty() ? absl::InfiniteDuration() : completions_.begin()->first;
}

void Workload::Arrive(absl::Duration now, std::set<std::size_t>& touched) {
  for (; NextArrival() <= now; ++arrived_) {
    const Job& job = jobs_[arrived_];
    books_[job.framework].queue.push_back({arrived_, job.tasks});
    books_[job.framework].waiting += job.tasks;
    touched.insert(job.framework);
  }
}

std::vector<TaskId> Workload::FinishedTasks(absl::Duration now,
                                            std::set<std::size_t>& touched) const {
  std::vector<TaskId> due;
  for (const auto& [end, id] : completions_) {
    if (end > now) break;
    due.push_back(id);
    touched.insert(jobs_[running_.at(id).job].framework);
  }
  return due;
}

void Workload::Start(TaskId id, std::size_t framework, absl::Duration now) {
  Book& book = books_[framework];
  FAIRFILL_CHECK(!book.queue.empty());  // A framework never gets more than its max_tasks.
  Queued& next = book.queue.front();
  running_[id] = {next.job, now, next.has_run};
  completions_.emplace(now + jobs_[next.job].duration, id);
  if (--next.tasks == 0) book.queue.pop_front();
  --book.waiting;
  ++book.running;
}

void Workload::End(TaskId id, absl::Duration now) {
  const Running task = running_.extract(id).mapped();
  const Job& job = jobs_[task.job];
  Book& book = books_[job.framework];
  completions_.erase({task.start + job.duration, id});
  --book.running;
  const absl::Duration ran = now - task.start;
  if (ran < job.duration) {
    book.queue.push_front({task.job, 1, task.has_run + ran});
    ++book.waiting;
    ++book.evictions;
    book.lost += ran;
    return;
  }
  ++finished_;
  last_completion_ = now;
  book.waits.push_back(absl::ToDoubleSeconds(task.start - job.arrival - task.has_run));
  if (--unfinished_[task.job] == 0) {
    book.job_times.push_back(absl::ToDoubleSeconds(now - job.arrival));
  }
}

Outcome Workload::OutcomeOf(std::size_t first, std::size_t last) const {
  Outcome outcome;
  std::vector<double> waits;
  std::vector<double> job_times;
  for (std::size_t f = first; f < last; ++f) {
    const Book& book = books_[f];
    outcome.unfinished_tasks += book.waiting;
    outcome.evictions += book.evictions;
    outcome.lost_seconds += absl::ToDoubleSeconds(book.lost);
    waits.insert(waits.end(), book.waits.begin(), book.waits.end());
    job_times.insert(job_times.end(), book.job_times.begin(), book.job_times.end());
  }
  outcome.finished_tasks = static_cast<std::int64_t>(waits.size());
  outcome.wait = DistributionOf(waits);
  outcome.job_time = DistributionOf(job_times);
  return outcome;
}

}  // namespace fairfill::replay
