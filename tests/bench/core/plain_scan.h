#pragma once

#include <vector>

#include "fairfill/model.h"

namespace fairfill::bench {

// The baseline: rps-dsf as anyone would first write it, in floating point over flat arrays, with
// every pair scored for every task. It knows no constraints.
class PlainScan {
 public:
  explicit PlainScan(const ClusterSpec& spec);

  // Returns false if nothing fits.
  bool PlaceOne();

 private:
  std::size_t width_;
  std::vector<double> free_;
  std::vector<double> demand_;
  std::vector<double> tasks_;
};

}  // namespace fairfill::bench
