#pragma once

#include <atomic>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "scheduler_core/cluster/spec_snapshot.h"
#include "server/pipeline/replica.h"

namespace fairfill::server {

// The proportionally fair optimum of the cluster, as it was a short while ago.
struct KnownOptimum {
  std::map<std::string, double, std::less<>> tasks;  // By framework.
  double gap = 0;
  bool approximate = false;

  // Nothing for a framework that is newer than the optimum.
  std::optional<double> TasksOf(const FrameworkStatus& status) const;
  // Its tasks ÷ its optimum. Nothing also if it can have no task.
  std::optional<double> RatioOf(const FrameworkStatus& status) const;
};

// Solves again in the background whenever servers or frameworks have changed, at a low priority and
// for a tenth of the time at most. Thread-safe.
class OptimumTracker {
 public:
  struct Latest {
    std::shared_ptr<const KnownOptimum> optimum;  // Null until solved, and after a failure.
    std::string error;                            // The cause of that failure.
    Revision revision = 0;                        // The last for which that is known to hold.
  };

  explicit OptimumTracker(Replica& replica) : replica_(replica), thread_([this] { Loop(); }) {}
  ~OptimumTracker();

  Latest latest() const;

  // Asks every solve to end, also those of the Optimum RPC.
  void Stop();
  bool stopping() const { return stopping_; }

 private:
  void Loop();
  void Refresh();
  void Solve(const ClusterSpec& spec, Latest& next) const;

  Replica& replica_;
  std::optional<SpecSnapshot> solved_;  // For the thread alone.

  mutable std::mutex mutex_;
  std::condition_variable stop_;
  std::atomic<bool> stopping_ = false;
  Latest latest_;
  std::thread thread_;
};

}  // namespace fairfill::server
