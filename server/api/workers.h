#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace fairfill::server {

// A few threads behind a bounded queue.
class Workers {
 public:
  Workers(int threads, std::size_t most_jobs, std::size_t most_bytes);

  // Finishes the jobs that are queued.
  ~Workers();

  // Returns false if the queue is full. An empty one takes a job of any size.
  bool TrySubmit(std::function<void()> job, std::size_t bytes);

 private:
  void Work();

  const std::size_t most_jobs_;
  const std::size_t most_bytes_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::pair<std::function<void()>, std::size_t>> jobs_;
  std::size_t bytes_ = 0;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace fairfill::server
