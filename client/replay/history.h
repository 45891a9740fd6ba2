#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "client/replay/report.h"
#include "client/replay/step_series.h"
#include "client/replay/workload.h"
#include "fairfill/reports.h"

namespace fairfill::replay {

// The cluster's use and fairness as they change, for means over time. It keeps running sums, so a
// moment costs only as much as changes in it.
class History {
 public:
  History(const std::vector<Server>& servers, const std::vector<Framework>& owners);

  void SetLoad(std::size_t owner, const Load& load);

  // The loads as they stand hold from `seconds` until the next call.
  void Record(double seconds);

  bool has_devices() const { return !fragmented_.empty(); }

  // Likewise for how much of each kind of device is fragmented.
  void RecordFragmentation(double seconds, const Summary& summary);

  Period Mean(double from_seconds, double to_seconds) const;

  // The means over equal parts of the first `seconds`. Empty if those are none.
  std::vector<Period> Timeline(double seconds, int periods) const;

  // Of the active servers.
  MilliTotal CapacityOf(const std::string& resource) const;

 private:
  struct ResourceUse {
    MilliTotal capacity = 0;
    MilliTotal used = 0;
    StepSeries utilization = {};
  };

  struct Owner {
    std::vector<std::pair<ResourceUse*, Milli>> demand = {};
    double task_share = 0;  // Dominant, and over its weight.
    Load load = {};
  };

  // `sign` is 1 to add an owner's load to the sums, and -1 to take it out.
  void Count(const Owner& owner, int sign);

  std::map<std::string, ResourceUse> resources_;
  std::vector<Owner> owners_;
  std::int64_t running_ = 0;
  std::int64_t waiting_ = 0;
  // Of the owners that want more.
  int contenders_ = 0;
  int contenders_with_share_ = 0;
  long double share_sum_ = 0;
  long double share_squares_ = 0;

  StepSeries running_series_;
  StepSeries waiting_series_;
  StepSeries contended_series_;
  StepSeries jain_series_;  // Zero while there is no contention.
  std::map<std::string, StepSeries> fragmented_;
};

}  // namespace fairfill::replay
