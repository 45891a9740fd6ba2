#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "fairfill/model.h"

namespace fairfill {

// Reads a cluster file, YAML or JSON, into a valid spec. An error begins "FILE:LINE: ", where FILE
// is `file_name`, and names the field and the cause.
absl::StatusOr<ClusterSpec> ParseClusterFile(std::string_view bytes, std::string_view file_name);

// The same for the file at `path`. "-" is standard input.
absl::StatusOr<ClusterSpec> ReadClusterFile(const std::string& path);

enum class ClusterFileFormat : std::uint8_t { kYaml, kJson };

// Text that ParseClusterFile reads back as `spec`.
std::string FormatClusterFile(const ClusterSpec& spec, ClusterFileFormat format);

}  // namespace fairfill
