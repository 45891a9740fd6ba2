#pragma once

#include "server/node/node.h"
#include "server/pipeline/pipeline.h"

namespace fairfill::server {

// The only instance, on SQLite. It loads `replica`, which must outlive it as `observer` must.
absl::StatusOr<std::unique_ptr<Node>> OpenStandaloneNode(const std::string& directory,
                                                         Replica& replica, Observer& observer,
                                                         PipelineOptions options);

}  // namespace fairfill::server
