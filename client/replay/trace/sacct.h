#pragma once

#include <string_view>

#include "absl/status/statusor.h"
#include "client/import/model/warnings.h"
#include "client/replay/trace/trace.h"

// The accounting records that Slurm's sacct prints, with the fields that sacct(1) describes.
namespace fairfill::replay {

bool IsSacct(std::string_view text);

absl::StatusOr<Trace> ReadSacct(std::string_view text, std::string_view file_name,
                                const ClusterSpec& cluster, importer::Warnings& warnings);

}  // namespace fairfill::replay
