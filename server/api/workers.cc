#include "server/api/workers.h"

namespace fairfill::server {

Workers::Workers(int threads, std::size_t most_jobs, std::size_t most_bytes)
    : most_jobs_(most_jobs), most_bytes_(most_bytes) {
  threads_.reserve(threads);
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this] { Work(); });
}

Workers::~Workers() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

bool Workers::TrySubmit(std::function<void()> job, std::size_t bytes) {
  {
    const std::lock_guard lock(mutex_);
    if (jobs_.size() >= most_jobs_ || (!jobs_.empty() && bytes_ + bytes > most_bytes_))
      return false;
    jobs_.emplace_back(std::move(job), bytes);
    bytes_ += bytes;
  }
  changed_.notify_one();
  return true;
}

void Workers::Work() {
  for (;;) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return stopping_ || !jobs_.empty(); });
    if (jobs_.empty()) return;
    const auto job = std::move(jobs_.front());
    jobs_.pop_front();
    bytes_ -= job.second;
    lock.unlock();
    job.first();
  }
}

}  // namespace fairfill::server
