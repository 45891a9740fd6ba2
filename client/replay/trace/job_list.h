#pragma once

#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/import/model/warnings.h"
#include "client/replay/trace/trace.h"

namespace fairfill::replay {

// Reads a table with the columns framework, arrival, duration and optionally tasks.
absl::StatusOr<Trace> ReadJobList(std::string_view text, std::string_view file_name,
                                  const std::vector<Framework>& frameworks,
                                  importer::Warnings& warnings);

}  // namespace fairfill::replay
