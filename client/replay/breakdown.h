#pragma once

#include <map>
#include <string>
#include <vector>

#include "client/replay/history.h"
#include "client/replay/report.h"
#include "client/replay/step_series.h"
#include "client/replay/workload.h"

namespace fairfill::replay {

// Follows a replay to make its Breakdown. The groups depend on the trace alone, so they are the
// same under every policy.
class BreakdownRecorder {
 public:
  BreakdownRecorder(const Trace& trace, const Workload& workload, const History& history);

  // Notes that the owner's tasks have changed.
  void Update(std::size_t owner, double seconds);

  // `seconds` is the replay's length.
  Breakdown Finish(double seconds) const;

 private:
  using Shares = std::map<std::string, double>;  // Fractions of the cluster, by resource.

  struct Owner {
    Shares task = {};
    std::size_t tenant = 0;
    std::int64_t running = 0;
  };
  struct TenantUse {
    std::string name = {};
    Shares held = {};
    StepSeries dominant_share = {};
  };

  static double Dominant(const Shares& shares);
  double SizeOf(const Job& job) const;
  void ChooseTenants();
  void AddJobs(Breakdown& breakdown) const;

  const Trace& trace_;
  const Workload& workload_;
  const History& history_;
  std::vector<Owner> owners_;
  std::vector<TenantUse> tenants_;
};

}  // namespace fairfill::replay
