#pragma once

#include <cstddef>
#include <string_view>

#include "absl/status/statusor.h"
#include "client/import/model/warnings.h"
#include "client/replay/trace/trace.h"
#include "cluster_file/document/encoding.h"

namespace fairfill::replay {

// Of a file, and again of what it unpacks to.
inline constexpr std::size_t kLargestTraceBytes = 256 << 20;

// Reads a job list, a log in the Standard Workload Format or the output of sacct, gzipped or not.
// The content says which it is. The result has at least one job.
absl::StatusOr<Trace> ReadTrace(std::string_view bytes, std::string_view file_name,
                                const ClusterSpec& cluster, const document::Decoding& decoding,
                                importer::Warnings& warnings);

}  // namespace fairfill::replay
