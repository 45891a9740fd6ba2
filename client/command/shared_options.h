#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "client/command/arguments.h"
#include "fairfill/commands.h"

// Options that more than one command takes.
namespace fairfill::cli {

std::vector<Option> GlobalOptions();

Option RequestIdOption();
Option DryRunOption();
Option AllOption();
Option PolicyOption();
Option SeedOption();
Option ModeOption();
Option StepOption();

// Reads --policy, --seed and --step.
absl::StatusOr<FillOptions> ReadFillOptions(const Arguments& arguments);

}  // namespace fairfill::cli
