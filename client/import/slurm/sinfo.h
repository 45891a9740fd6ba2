#pragma once

#include <string_view>

#include "absl/status/status.h"
#include "client/import/model/warnings.h"
#include "client/import/slurm/nodes.h"

namespace fairfill::importer {

// Whether a line is the header of a table of sinfo.
bool IsSinfoHeader(std::string_view line);

// Reads sinfo's tables, in any layout that has a header and names the nodes. Lines end in "\n".
absl::Status ReadSinfo(std::string_view text, std::string_view file_name, SlurmNodes& nodes,
                       Warnings& warnings);

}  // namespace fairfill::importer
