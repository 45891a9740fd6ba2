#pragma once

#include <cstddef>
#include <functional>

#include "absl/status/statusor.h"
#include "fairfill/model.h"
#include "fairfill/v1/optimum.pb.h"

namespace fairfill {

// Checks the request, solves it for `spec`, and describes the answer in about `reply_bytes` at
// most. It leaves the revision unset. `cancelled` is as in OptimumOptions.
absl::StatusOr<v1::OptimumResponse> AnswerOptimum(const ClusterSpec& spec,
                                                  const v1::OptimumRequest& request,
                                                  std::size_t reply_bytes,
                                                  std::function<bool()> cancelled = {});

}  // namespace fairfill
