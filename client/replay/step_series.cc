#include "client/replay/step_series.h"

#include <algorithm>

namespace fairfill::replay {

void StepSeries::Set(double seconds, double value) {
  if (steps_.empty() || steps_.back().second != value) steps_.emplace_back(seconds, value);
}

double StepSeries::Mean(double from_seconds, double to_seconds) const {
  auto step = std::partition_point(steps_.begin(), steps_.end(),
                                   [&](const auto& each) { return each.first <= from_seconds; });
  if (step != steps_.begin()) --step;
  double mean = 0;
  for (; step != steps_.end() && step->first < to_seconds; ++step) {
    const double end = step + 1 != steps_.end() ? (step + 1)->first : to_seconds;
    const double overlap = std::min(end, to_seconds) - std::max(step->first, from_seconds);
    if (overlap > 0) mean += overlap / (to_seconds - from_seconds) * step->second;
  }
  return mean;
}

}  // namespace fairfill::replay
