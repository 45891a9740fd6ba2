#include "scheduler_core/optimum/size_limits.h"

#include "absl/strings/str_cat.h"
#include "fairfill/error.h"

namespace fairfill::optimum {

absl::Status CheckSize(std::size_t size, std::size_t limit, const char* what) {
  if (size <= limit) return absl::OkStatus();
  return Error(absl::StatusCode::kResourceExhausted, {.reason = "OPTIMUM_TOO_LARGE"},
               absl::StrCat("the cluster is too large for the optimum: it has ", size, " ", what,
                            ", and the limit is ", limit));
}

}  // namespace fairfill::optimum
