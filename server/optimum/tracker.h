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
#include "server/solver/solver.h"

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
// for a tenth of the time at most. After a failure it waits, longer each time, and then tries
// again. Thread-safe.
class OptimumTracker {
 public:
  struct Latest {
    std::shared_ptr<const KnownOptimum> optimum;  // Null until solved, and after a failure.
    std::string error;                            // The cause of that failure.
    Revision revision = 0;                        // The last for which that is known to hold.
  };

  // If it is not to run, it only says so.
  OptimumTracker(Replica& replica, Solver& solver, bool runs);
  ~OptimumTracker();

  Latest latest() const;

  // Asks every solve to end, also those of the Optimum RPC.
  void Stop();
  bool stopping() const { return stopping_; }

 private:
  void Loop();
  // Both return false if the solver has failed, so that it is worth trying again.
  bool Refresh();
  bool Solve(const ClusterSpec& spec, Latest& next) const;

  Replica& replica_;
  Solver& solver_;
  std::optional<SpecSnapshot> solved_;  // For the thread alone.

  mutable std::mutex mutex_;
  std::condition_variable stop_;
  std::atomic<bool> stopping_ = false;
  Latest latest_;
  std::thread thread_;
};

}  // namespace fairfill::server
