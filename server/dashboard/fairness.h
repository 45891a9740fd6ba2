#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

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

// How the cluster is shared at one revision.
struct FairnessReport {
  Revision revision = 0;
  std::string policy;
  Summary summary;
  std::vector<FrameworkShare> frameworks;  // Worst served first.
  OptimumTracker::Latest optimum;

  // The fraction of the frameworks with a ratio that are not short.
  std::optional<double> FractionServed() const;
};

// Keeps the latest FairnessReport, so that many viewers cost no more than one. Thread-safe.
class FairnessCache {
 public:
  FairnessCache(Replica& replica, const OptimumTracker& optimum)
      : replica_(replica), optimum_(optimum) {}

  std::shared_ptr<const FairnessReport> Latest();

 private:
  Replica& replica_;
  const OptimumTracker& optimum_;
  std::mutex mutex_;
  Position position_ = 0;
  std::shared_ptr<const FairnessReport> latest_;
};

}  // namespace fairfill::server
