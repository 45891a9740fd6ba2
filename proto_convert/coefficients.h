#pragma once

#include <cstddef>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "fairfill/model.h"
#include "fairfill/v1/optimum.pb.h"

namespace fairfill {

// A request's own u, by index in the spec.
class Coefficients {
 public:
  explicit Coefficients(const ClusterSpec& spec) : spec_(spec) {}

  // Refuses unknown names, repeats and values out of range.
  absl::Status Read(const v1::OptimumRequest& request);

  // 0 if there is none, and missing() then names the pair.
  double Find(std::size_t framework, std::size_t server);
  const absl::Status& missing() const { return missing_; }

 private:
  const ClusterSpec& spec_;
  absl::flat_hash_map<std::pair<std::size_t, std::size_t>, double> values_;
  absl::Status missing_;
};

}  // namespace fairfill
