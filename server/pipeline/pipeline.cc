#include "server/pipeline/pipeline.h"

#include "scheduler_core/model/limits.h"
#include "server/pipeline/refusals.h"

namespace fairfill::server {

namespace {

constexpr std::chrono::seconds kLongestHealthyCommit(5);

// Beyond the queue's limit, one from each framework: to shed them would end leases.
constexpr std::size_t kRoomForHeartbeats = limits::kFrameworks;

absl::Duration ThreadProcessorTime() {
  timespec time = {};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return absl::DurationFromTimespec(time);
}

}  // namespace

Pipeline::Pipeline(Store& store, Replica& replica, std::size_t log_bytes, Observer& observer,
                   const PipelineOptions& options)
    : options_(options),
      replica_(replica),
      loaded_log_bytes_(log_bytes),
      committer_(store, replica, observer, options.scheduler),
      compactor_(store, replica, observer, options.least_log_bytes_per_snapshot),
      writer_([this] { WriteLoop(); }),
      background_([this] { BackgroundLoop(); }) {
  if (options.periodic.initial_cluster) first_batch_.get_future().wait();
}

Pipeline::~Pipeline() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  work_.notify_one();
  stop_.notify_one();
  writer_.join();
  background_.join();
}

void Pipeline::Submit(Write write) {
  const std::size_t most_writes =
      options_.queued_writes + (write.is_heartbeat() ? kRoomForHeartbeats : 0);
  std::unique_lock lock(mutex_);
  if (!queue_.empty() && (queue_.size() >= most_writes ||
                          queue_bytes_ + write.request_bytes > options_.queued_bytes)) {
    lock.unlock();
    return write.finish(Overloaded("writes are waiting"));
  }
  queue_bytes_ += write.request_bytes;
  queue_.push_back(std::move(write));
  lock.unlock();
  work_.notify_one();
}

absl::Status Pipeline::Readiness() const {
  if (committer_.IsStalledFor(kLongestHealthyCommit)) {
    return StoreFailing(absl::UnavailableError("a commit has not returned"));
  }
  const std::lock_guard lock(mutex_);
  return fault_.empty() ? absl::OkStatus() : StoreFailing(absl::UnavailableError(fault_));
}

std::size_t Pipeline::queued_writes() const {
  const std::lock_guard lock(mutex_);
  return queue_.size();
}

void Pipeline::WriteLoop() {
  SidePlanner side_planner(committer_, replica_, options_.scheduler, options_.side_planning,
                           [this] {
                             const std::lock_guard lock(mutex_);
                             is_prepared_ = true;
                             work_.notify_one();
                           });
  PeriodicTasks periodic(committer_, options_.periodic, clock_.Read().now, &side_planner);
  std::vector<Write> batch;
  absl::Duration worked;
  for (bool periodic_due = true, first = true, last = false; !last; first = false) {
    {
      std::unique_lock lock(mutex_);
      fault_ = std::string(committer_.fault().message());
      work_.wait_for(lock, absl::ToChronoMilliseconds(PeriodicTasks::kTickPeriod),
                     [&] { return periodic_due || is_prepared_ || stopping_ || !queue_.empty(); });
      is_prepared_ = false;
      last = stopping_;
      batch.swap(queue_);
      queue_bytes_ = 0;
    }
    // One time for the batch: a slow plan must not run down the lease of a heartbeat behind it.
    const auto [now, clock_correction] = clock_.Read();
    const absl::Duration worked_before = std::exchange(worked, ThreadProcessorTime());
    periodic.Prepare(now, worked - worked_before, clock_correction);
    for (Write& write : batch) side_planner.Stage(std::move(write), now);
    batch.clear();
    last ? side_planner.Finish(now) : side_planner.Advance(now);
    periodic_due = !last && periodic.Stage(now);
    committer_.Commit();
    bytes_logged_ = committer_.bytes_logged();
    if (first) first_batch_.set_value();
  }
}

void Pipeline::BackgroundLoop() {
  constexpr std::chrono::milliseconds kPause(50);
  std::unique_lock lock(mutex_);
  while (!stop_.wait_for(lock, kPause, [this] { return stopping_; })) {
    lock.unlock();
    replica_.CatchUpIfIdle();
    compactor_.CompactIfDue(loaded_log_bytes_ + bytes_logged_);
    lock.lock();
  }
}

}  // namespace fairfill::server
