#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/dashboard/read_budget.h"
#include "server/optimum/tracker.h"
#include "server/pipeline/replica.h"

namespace fairfill::server {

// A framework beside what the fair optimum would give it.
struct FrameworkShare {
  FrameworkStatus status;
  std::optional<double> optimal_tasks;  // Absent until an optimum includes the framework.

  // Tasks over optimal tasks. Absent if those are none.
  std::optional<double> ratio() const;

  // Whether it wants more, and is below the optimum by over a fifth and by a whole task.
  bool is_short() const;
};

// A queue beside its fair share of the resource that matters most to it.
struct QueueShare {
  QueueStatus status;
  // The one of which it uses and wants the largest fraction of the cluster. Empty if it is idle.
  std::string resource = {};
  MilliTotal used = 0;
  MilliTotal fair_share = 0;
  MilliTotal waiting = 0;

  // Use over fair share. Absent if that is none.
  std::optional<double> ratio() const;

  // Whether work waits, and it is below its fair share by over a fifth and by a waiting task.
  bool is_short() const;
};

// How well one queue or framework is served.
struct Rating {
  std::string_view name;
  double ratio = 0;
  bool is_short = false;
};

// How the cluster is shared at one revision.
struct FairnessReport {
  Revision revision = 0;
  std::string policy;
  Summary summary;
  std::vector<FrameworkShare> frameworks;  // Worst served first.
  std::vector<QueueShare> queues;          // Each is followed by those below it.
  OptimumTracker::Latest optimum;

  // Where queues are at work, fairness is between them: within one, jobs take turns by design.
  bool RatesQueues() const;

  // Of the queues or else the frameworks, those that have a ratio.
  std::vector<Rating> Ratings() const;

  // The fraction of those that are not short.
  std::optional<double> FractionServed() const;
};

// Keeps the latest FairnessReport, so that many viewers cost no more than one. On a large
// cluster it may be some seconds old. Thread-safe.
class FairnessCache {
 public:
  FairnessCache(Replica& replica, const OptimumTracker& optimum)
      : replica_(replica), optimum_(optimum) {}

  std::shared_ptr<const FairnessReport> Latest();

 private:
  Replica& replica_;
  const OptimumTracker& optimum_;
  std::mutex mutex_;
  ReadBudget budget_;
  Position position_ = 0;
  std::shared_ptr<const FairnessReport> latest_;
};

}  // namespace fairfill::server
