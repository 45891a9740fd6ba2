#pragma once

#include "absl/status/status.h"
#include "client/command/arguments.h"
#include "fairfill/v1/scheduler.pb.h"

namespace fairfill::cli {

// Reads --policy, --seed and --step into a request.
absl::Status SetFillOptions(const Arguments& arguments, v1::FillOptions* out);

}  // namespace fairfill::cli
