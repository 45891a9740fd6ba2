#pragma once

#include <utility>
#include <vector>

namespace fairfill::replay {

// A value that holds until it is next set, and is zero before that.
class StepSeries {
 public:
  // `seconds` never goes back.
  void Set(double seconds, double value);
  double Mean(double from_seconds, double to_seconds) const;

 private:
  std::vector<std::pair<double, double>> steps_;
};

}  // namespace fairfill::replay
