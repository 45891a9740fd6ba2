#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "cluster_file/document/code_page.h"
#include "fairfill/model.h"

namespace fairfill {

// The reason of the error for a document of some other kind, such as a Kubernetes object.
inline constexpr const char* kNotAClusterFile = "NOT_A_CLUSTER_FILE";

// Reads a cluster file, YAML or JSON, into a valid spec. An error begins "FILE:LINE: ", where FILE
// is `file_name`, and names the field and the cause.
absl::StatusOr<ClusterSpec> ParseClusterFile(std::string_view bytes, std::string_view file_name);

// The same for the file at `path`. "-" is standard input.
absl::StatusOr<ClusterSpec> ReadClusterFile(const std::string& path,
                                            const document::Decoding& decoding = {});

// The same for a file that goes to no service, and so must itself list every queue and every server
// in `running` that its frameworks name.
absl::StatusOr<ClusterSpec> ReadWholeClusterFile(const std::string& path,
                                                 const document::Decoding& decoding = {});

enum class ClusterFileFormat : std::uint8_t { kYaml, kJson };

// Text that ParseClusterFile reads back as `spec`.
std::string FormatClusterFile(const ClusterSpec& spec, ClusterFileFormat format);

}  // namespace fairfill
