#pragma once

#include <vector>

#include "absl/status/status.h"
#include "client/command/arguments.h"
#include "fairfill/model.h"

// A job's topology rules, groups and preferences on the command line.
namespace fairfill::cli {

std::vector<Option> JobTopologyOptions();

// The hard rules come first, and then the soft: together, spread, near and apart.
absl::Status ReadJobTopology(const Arguments& arguments, Framework& job);

}  // namespace fairfill::cli
