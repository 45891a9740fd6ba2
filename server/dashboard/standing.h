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
struct Served {
  FrameworkStatus status;
  std::optional<double> due;  // In tasks. Absent until an optimum includes the framework.

  // Tasks over due. Absent if nothing is due.
  std::optional<double> ratio() const;

  // Whether it wants more, and is below its due by over a fifth and by a whole task.
  bool is_short() const;
};

// How the cluster is shared at one revision.
struct Standing {
  Revision revision = 0;
  std::string policy;
  Summary summary;
  std::vector<Served> frameworks;  // Worst served first.
  OptimumTracker::Latest dues;

  // The fraction of the frameworks with a due that are not short of it.
  std::optional<double> FractionServed() const;
};

// Keeps the latest Standing, so that many viewers cost no more than one. Thread-safe.
class Standings {
 public:
  Standings(Replica& replica, const OptimumTracker& optimum)
      : replica_(replica), optimum_(optimum) {}

  std::shared_ptr<const Standing> Latest();

 private:
  Replica& replica_;
  const OptimumTracker& optimum_;
  std::mutex mutex_;
  Position position_ = 0;
  std::shared_ptr<const Standing> latest_;
};

}  // namespace fairfill::server
