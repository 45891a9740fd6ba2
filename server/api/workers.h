#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "server/pipeline/observer.h"
#include "server/turns/fair_queue.h"

namespace fairfill::server {

// A few threads at which callers take turns, behind a bounded queue.
class Workers {
 public:
  Workers(int threads, Observer& observer);

  // Finishes the jobs that are queued.
  ~Workers();

  // Returns false if the queue is full. An empty one takes a job of any size.
  bool TrySubmit(const TurnTaker& caller, std::function<void()> run, std::size_t bytes);

 private:
  struct Job {
    std::function<void()> run;
    std::size_t bytes;
  };
  using Queue = FairQueue<Job>;

  // Null once it is stopping and nothing is left for this thread.
  Queue::Line* AwaitTurn(std::unique_lock<std::mutex>& lock);
  void Work();

  Observer& observer_;
  std::mutex mutex_;
  std::condition_variable changed_;
  Queue jobs_;
  std::size_t bytes_ = 0;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace fairfill::server
