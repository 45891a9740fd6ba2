#pragma once

#include <ostream>
#include <string>
#include <vector>

#include "client/command/output/json_writer.h"
#include "fairfill/v1/cluster.pb.h"

namespace fairfill::cli {

// Its limit, max_tasks and max_jobs. Empty if it has none.
std::string DescribeLimits(const v1::Queue& queue);

// Whether its preempt_within is other than the default.
bool SetsPreemptWithin(const v1::Queue& queue);

// "share", "priority" or "none".
std::string PreemptWithinWord(const v1::Queue& queue);

// A table in which each queue follows its parent, indented.
void PrintQueues(std::ostream& out, const std::vector<v1::QueueStatus>& queues, bool all);

// An array with one flat object for each queue. As in the table, all have `priority` or
// `preempt_within` if any sets it, and otherwise none does.
void WriteQueues(JsonWriter& json, const std::vector<v1::QueueStatus>& queues);

}  // namespace fairfill::cli
