#pragma once

#include <cstddef>
#include <functional>

#include "absl/status/status.h"
#include "client/import/source.h"
#include "cluster_file/document/document.h"

namespace fairfill::importer {

// Parses YAML or JSON of any length in little memory. A large cluster's pods take gigabytes, so
// once a chunk has `chunk_bytes` it ends at the next document, or at the next of a list's `items`;
// the rest of that list then comes as a list of its own. A chunk also ends where two files were
// joined without a `---`.
absl::Status ForEachChunk(Source& source, std::size_t chunk_bytes,
                          const std::function<absl::Status(const document::File&)>& visit);

}  // namespace fairfill::importer
