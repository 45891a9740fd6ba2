#include "tests/bench/core/plain_scan.h"

#include <algorithm>
#include <limits>

namespace fairfill::bench {

PlainScan::PlainScan(const ClusterSpec& spec)
    : width_(spec.servers[0].capacity.size()), tasks_(spec.frameworks.size()) {
  const auto append = [&](Resources amounts, std::vector<double>& out) {
    for (const auto& [name, unused] : spec.servers[0].capacity)
      out.push_back(static_cast<double>(amounts[name]));
  };
  for (const Server& server : spec.servers) append(server.capacity, free_);
  for (const Framework& framework : spec.frameworks) append(framework.demand, demand_);
}

bool PlainScan::PlaceOne() {
  double lowest = std::numeric_limits<double>::infinity();
  std::size_t framework = tasks_.size();
  std::size_t server = 0;
  for (std::size_t n = 0; n < tasks_.size(); ++n) {
    for (std::size_t row = 0; row < free_.size(); row += width_) {
      double fraction = 0;
      for (std::size_t r = 0; r < width_; ++r)
        fraction = std::max(fraction, demand_[n * width_ + r] / free_[row + r]);
      if (fraction > 1 || tasks_[n] * fraction >= lowest) continue;
      lowest = tasks_[n] * fraction;
      framework = n;
      server = row;
    }
  }
  if (framework == tasks_.size()) return false;
  ++tasks_[framework];
  for (std::size_t r = 0; r < width_; ++r) free_[server + r] -= demand_[framework * width_ + r];
  return true;
}

}  // namespace fairfill::bench
