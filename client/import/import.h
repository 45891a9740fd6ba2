#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/import/model/options.h"
#include "client/import/model/warnings.h"
#include "fairfill/model.h"

// Makes a cluster of what other systems write. docs/import.md gives the rules.
namespace fairfill::importer {

// Merges the files into one valid spec, and names in `warnings` what it could not carry over. "-"
// is standard input, and a directory stands for the files below it. An error about a file's content
// begins "FILE:LINE: ".
absl::StatusOr<ClusterSpec> ImportFiles(const std::vector<std::string>& paths,
                                        const Options& options, Warnings& warnings);

// The same for one file's bytes.
absl::StatusOr<ClusterSpec> ImportBytes(std::string bytes, const std::string& name,
                                        const Options& options, Warnings& warnings);

}  // namespace fairfill::importer
