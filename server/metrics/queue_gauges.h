#pragma once

#include <vector>

#include "fairfill/reports.h"
#include "server/metrics/gauges.h"

namespace fairfill::server {

// At most `cap` of the queues, which come in order of name. Those with a guarantee are kept first,
// since an alert needs them, and then those nearest the root. Use plays no part, so that the same
// series stay from one scrape to the next.
std::vector<QueueStatus> QueuesWithSeries(std::vector<QueueStatus> queues, std::size_t cap);

void AddQueues(const std::vector<QueueStatus>& queues, Gauges& gauges);

}  // namespace fairfill::server
