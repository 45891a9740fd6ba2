#include "server/pipeline/pipeline.h"

#include "server/pipeline/refusals.h"

namespace fairfill::server {

Pipeline::Pipeline(Store& store, Replica& replica, std::size_t log_bytes, Observer& observer,
                   const PipelineOptions& options)
    : options_(options),
      replica_(replica),
      loaded_log_bytes_(log_bytes),
      committer_(store, replica, observer, options.scheduler),
      compactor_(store, replica, observer, options.least_log_bytes_per_snapshot),
      writer_([this] { WriteLoop(); }),
      background_([this] { BackgroundLoop(); }) {}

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

// A step of the system's clock must not cut short a lease or a grace period.
absl::Time Pipeline::Now() const {
  return start_time_ + absl::Seconds(since_start_.elapsed().count());
}

void Pipeline::Submit(Write write) {
  std::unique_lock lock(mutex_);
  if (!queue_.empty() && (queue_.size() >= options_.queued_writes ||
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
  const std::lock_guard lock(mutex_);
  return fault_.empty() ? absl::OkStatus() : StoreFailing(absl::UnavailableError(fault_));
}

std::size_t Pipeline::queued_writes() const {
  const std::lock_guard lock(mutex_);
  return queue_.size();
}

void Pipeline::WriteLoop() {
  Chores chores(committer_, options_.chores, Now());
  std::vector<Write> batch;
  for (bool chores_due = true, last = false; !last;) {
    {
      std::unique_lock lock(mutex_);
      fault_ = std::string(committer_.fault().message());
      work_.wait_for(lock, absl::ToChronoMilliseconds(Chores::kTickPeriod),
                     [&] { return chores_due || stopping_ || !queue_.empty(); });
      last = stopping_;
      batch.swap(queue_);
      queue_bytes_ = 0;
    }
    // One time for the batch: a slow plan must not run down the lease of a heartbeat behind it.
    const absl::Time now = Now();
    chores.Prepare(now);
    for (Write& write : batch) committer_.Stage(std::move(write), now);
    batch.clear();
    chores_due = !last && chores.Stage(now);
    committer_.Commit();
    bytes_logged_ = committer_.bytes_logged();
  }
}

void Pipeline::BackgroundLoop() {
  constexpr std::chrono::milliseconds kPause(50);
  std::unique_lock lock(mutex_);
  while (!stop_.wait_for(lock, kPause, [this] { return stopping_; })) {
    lock.unlock();
    replica_.Read([](const Replica::View& /*caught_up*/) {});
    compactor_.CompactIfDue(loaded_log_bytes_ + bytes_logged_);
    lock.lock();
  }
}

}  // namespace fairfill::server
