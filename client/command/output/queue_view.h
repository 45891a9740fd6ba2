#pragma once

#include <ostream>
#include <string>
#include <vector>

#include "client/command/output/json_writer.h"
#include "fairfill/v1/cluster.pb.h"

namespace fairfill::cli {

// Its limit, max_tasks and max_jobs. Empty if it has none.
std::string DescribeLimits(const v1::Queue& queue);

// A table in which each queue follows its parent, indented.
void PrintQueues(std::ostream& out, const std::vector<v1::QueueStatus>& queues, bool all);

// An array with one flat object for each queue.
void WriteQueues(JsonWriter& json, const std::vector<v1::QueueStatus>& queues);

}  // namespace fairfill::cli
