#pragma once

#include <vector>

#include "scheduler_core/pack/expected_demands.h"

namespace fairfill {

// Measures fragmentation much as Weng et al. do (USENIX ATC 2023). Draw a task from the demands in
// the mix that use a resource. The unused amount that is out of its reach is all that lies on
// servers that cannot take it, and on units that are too full for it. The figure is the mean.
//
// It remembers each server's part, so keep it for as long as the cluster.
class Fragmentation {
 public:
  explicit Fragmentation(const Cluster& cluster) : cluster_(cluster), expected_(cluster) {}

  // By resource slot, over the active servers.
  Totals Measure();

 private:
  // Amounts by resource slot, times the weight of the demands that cannot reach them.
  using WeightedAmounts = absl::InlinedVector<MilliTotal, 4>;
  struct Measured {
    Room unused;
    WeightedAmounts out_of_reach;
  };

  void Reset();
  WeightedAmounts OutOfReach(const Room& unused, std::uint32_t group) const;

  const Cluster& cluster_;
  ExpectedDemands expected_;
  std::vector<std::int64_t> weights_;  // By resource, of the demands that use it.
  std::vector<std::vector<const ExpectedDemands::Entry*>> may_run_;  // By group.
  std::vector<Measured> servers_;                                    // As in expected_.servers().
  Totals out_of_reach_;                                              // Their sum.
};

}  // namespace fairfill
