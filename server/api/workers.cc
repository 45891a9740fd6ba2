#include "server/api/workers.h"

#include "server/turns/processor_time.h"

namespace fairfill::server {
namespace {

constexpr std::size_t kMostWaitingJobs = 4096;
constexpr std::size_t kMostWaitingBytes = std::size_t{128} << 20U;

}  // namespace

Workers::Workers(int threads, Observer& observer) : observer_(observer) {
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

bool Workers::TrySubmit(const TurnTaker& caller, std::function<void()> run, std::size_t bytes) {
  {
    const std::lock_guard lock(mutex_);
    if (jobs_.size() >= kMostWaitingJobs || (bytes_ > 0 && bytes_ + bytes > kMostWaitingBytes))
      return false;
    jobs_.Push(caller, {std::move(run), bytes}, Queue::Clock::now());
    bytes_ += bytes;
  }
  changed_.notify_one();
  return true;
}

Workers::Queue::Line* Workers::AwaitTurn(std::unique_lock<std::mutex>& lock) {
  while (!stopping_) {
    if (Queue::Line* line = jobs_.Next(Queue::Clock::now())) return line;
    if (const auto time = jobs_.NextTime()) {
      changed_.wait_until(lock, *time);
    } else {
      changed_.wait(lock);
    }
  }
  return jobs_.Next(Queue::Clock::time_point::max());
}

void Workers::Work() {
  std::unique_lock lock(mutex_);
  while (Queue::Line* line = AwaitTurn(lock)) {
    Job job = jobs_.BeginTurn(*line);
    bytes_ -= job.bytes;
    // This thread may have been the one that waited for another caller's rest to end.
    if (jobs_.size() > 0) changed_.notify_one();
    lock.unlock();
    const Queue::Cost start = ThreadProcessorTime();
    std::exchange(job.run, nullptr)();
    const Queue::Cost cost = ThreadProcessorTime() - start;
    lock.lock();
    if (jobs_.EndTurn(*line, cost, Queue::Clock::now()))
      observer_.OnBoundReached(line->caller().name, CallerBound::kReaderTime);
  }
}

}  // namespace fairfill::server
