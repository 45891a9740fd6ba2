#pragma once

#include <atomic>
#include <condition_variable>
#include <future>
#include <mutex>
#include <thread>
#include <vector>

#include "server/pipeline/compactor.h"
#include "server/pipeline/periodic_tasks.h"
#include "server/pipeline/service_clock.h"
#include "server/turns/fair_queue.h"

namespace fairfill::server {

struct PipelineOptions {
  SchedulerOptions scheduler = {};
  PeriodicTaskOptions periodic = {};
  SidePlanning side_planning = {};
  std::size_t queued_writes = 4096;
  std::size_t queued_bytes = std::size_t{128} << 20U;  // An empty queue takes a write of any size.
  std::size_t least_log_bytes_per_snapshot = std::size_t{4} << 20U;
};

// The threads around the Committer. Callers take turns at one writer, which commits their writes in
// batches; a second thread keeps the replica fresh and compacts the log. Thread-safe.
class Pipeline {
 public:
  // `replica` has loaded `store`, and found `log_bytes` since its snapshot. An initial cluster is
  // committed before this returns.
  Pipeline(Store& store, Replica& replica, std::size_t log_bytes, Observer& observer,
           const PipelineOptions& options);

  // Finishes the writes that are queued.
  ~Pipeline();

  // Never blocks. If the queue is full, the write is finished at once with OVERLOADED.
  void Submit(Write write);

  // Why writes fail now, if they do.
  absl::Status Readiness() const;

  std::size_t queued_writes() const;
  std::size_t bytes_logged() const { return bytes_logged_; }

 private:
  using Queue = FairQueue<Write>;

  void WriteLoop();
  std::vector<Write> AwaitWork(bool is_due, bool& is_last);
  void StageTurns(SidePlanner& planner, absl::Time now, Queue::Cost budget, bool is_last);
  void BackgroundLoop();

  const PipelineOptions options_;
  const ServiceClock clock_;
  Replica& replica_;
  Observer& observer_;
  const std::size_t loaded_log_bytes_;
  Committer committer_;
  Compactor compactor_;
  std::atomic<std::size_t> bytes_logged_ = 0;

  mutable std::mutex mutex_;
  std::condition_variable work_;
  std::condition_variable stop_;
  Queue queue_;
  // These go first in each batch. One that waited for its turn would let its lease run out.
  std::vector<Write> heartbeats_;
  std::size_t queue_bytes_ = 0;
  std::string fault_;
  bool is_prepared_ = false;  // The side planner has something for the writer.
  bool stopping_ = false;

  std::promise<void> first_batch_;
  std::thread writer_;
  std::thread background_;
};

}  // namespace fairfill::server
