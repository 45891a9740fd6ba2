#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/import/model/warnings.h"
#include "cluster_file/entries.h"

namespace fairfill::importer {

// The names of the servers that a row stands for, by its host list or its count.
absl::StatusOr<std::vector<std::string>> ServerNamesOf(const CountedServer& entry,
                                                       Warnings& warnings);

}  // namespace fairfill::importer
