#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "fairfill/model.h"

namespace fairfill::replay {

// Tasks of one framework that arrive together and each run for the same time.
struct Job {
  std::size_t framework = 0;  // Its place in the cluster's list.
  absl::Duration arrival = {};
  absl::Duration duration = {};
  std::int64_t tasks = 1;

  bool operator==(const Job&) const = default;
};

// Reads a CSV with the columns framework, arrival, duration and optionally tasks. The jobs come
// back in order of arrival, and otherwise in the file's.
absl::StatusOr<std::vector<Job>> ParseJobs(std::string_view bytes, std::string_view file_name,
                                           const std::vector<Framework>& frameworks);

}  // namespace fairfill::replay
