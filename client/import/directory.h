#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/import/model/warnings.h"

namespace fairfill::importer {

// The files to import of a directory and those below it, in order of path. Others are named in a
// warning, except hidden files and the logs of a dump.
absl::StatusOr<std::vector<std::string>> ListInputFiles(const std::string& directory,
                                                        Warnings& warnings);

}  // namespace fairfill::importer
