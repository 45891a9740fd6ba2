#pragma once

#include <string_view>

#include "absl/status/statusor.h"
#include "client/import/model/warnings.h"
#include "client/replay/trace/trace.h"

// The Standard Workload Format of the Parallel Workloads Archive: comments that begin with ';', and
// for each job a line of 18 numbers, in which -1 means unknown.
namespace fairfill::replay {

bool IsSwf(std::string_view text);

absl::StatusOr<Trace> ReadSwf(std::string_view text, std::string_view file_name,
                              const ClusterSpec& cluster, importer::Warnings& warnings);

}  // namespace fairfill::replay
