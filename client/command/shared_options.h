#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "client/command/arguments.h"
#include "client/command/command.h"
#include "cluster_file/document/code_page.h"
#include "fairfill/commands.h"

// Options that more than one command takes.
namespace fairfill::cli {

std::vector<Option> GlobalOptions();

Option RequestIdOption();
Option DryRunOption();
Option AllOption();
// Every name, on lines of their own.
std::string PolicyListForHelp();

Option PolicyOption();
Option SeedOption();
Option ModeOption();
Option StepOption();
Option TopologyOption();
Option EncodingOption();

// Reads --policy, --seed and --step.
absl::StatusOr<FillOptions> ReadFillOptions(const Arguments& arguments);

// The labels of --topology, the widest first.
absl::StatusOr<std::vector<std::string>> ReadTopology(const Arguments& arguments);

// Reads --encoding. The result prints its warnings on the console.
absl::StatusOr<document::Decoding> ReadDecoding(const Invocation& invocation);

// The cluster file at `path`, decoded as --encoding says.
absl::StatusOr<ClusterSpec> ReadCluster(const Invocation& invocation, const std::string& path);

// The same for a file that goes to no service, and so must list all that its frameworks name.
absl::StatusOr<ClusterSpec> ReadWholeCluster(const Invocation& invocation, const std::string& path);

}  // namespace fairfill::cli
