#include "client/command/fill_options.h"

#include "base/errors.h"
#include "client/command/shared_options.h"

namespace fairfill::cli {

absl::Status SetFillOptions(const Arguments& arguments, v1::FillOptions* out) {
  FAIRFILL_ASSIGN_OR_RETURN(const FillOptions options, ReadFillOptions(arguments));
  out->set_policy(options.policy);
  out->set_seed(options.seed);
  if (options.step != 1) out->set_step(options.step);
  return absl::OkStatus();
}

}  // namespace fairfill::cli
