#pragma once

#include "absl/status/statusor.h"
#include "cluster_file/document/document.h"
#include "fairfill/model.h"

namespace fairfill {

// Reads one document of a cluster file. An error's field is a path from `root`.
absl::StatusOr<ClusterSpec> ReadClusterDocument(document::Node root);

// How much text a server or a framework holds.
document::ExpandedSize ExpandedSizeOf(const Server& server);
document::ExpandedSize ExpandedSizeOf(const Framework& framework);

}  // namespace fairfill
