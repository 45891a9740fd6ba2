#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "client/replay/report.h"
#include "client/replay/tally.h"
#include "fairfill/scheduler.h"

namespace fairfill::replay {

// Notes the start that a job is told when it first gets a reservation, and compares it with the
// real one. A job that loses its reservation is still held to what it was told.
class ExpectedStarts {
 public:
  void Follow(const Change& change, absl::Time now);

  // Asks about the jobs that have got their first reservation since the last call.
  void Ask(const Scheduler& scheduler);

  StartForecasts Summarize() const;

 private:
  absl::flat_hash_map<std::string, std::optional<absl::Time>> told_;  // By framework.
  std::vector<std::string> unasked_;
  std::int64_t reservations_ = 0;
  Observations early_;
  Observations late_;
};

}  // namespace fairfill::replay
