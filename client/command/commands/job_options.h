#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "client/command/arguments.h"
#include "fairfill/model.h"

// A framework described on the command line. The options are named after a cluster file's keys.
namespace fairfill::cli {

std::vector<Option> JobOptions();

// Every error is a UsageError.
absl::StatusOr<Framework> ReadJob(const Arguments& arguments);

}  // namespace fairfill::cli
