#pragma once

#include <vector>

#include "scheduler_core/cluster/job.h"

namespace fairfill {

// The `most` of these servers that lack the least for one task of the framework, the closest first.
// Those that could not take it even if they were empty are left out, and those that are held for it
// count as the closest. Ties keep the order of `servers`.
std::vector<ServerSlot> ClosestServers(const Cluster& cluster, FrameworkSlot slot,
                                       const std::vector<ServerSlot>& servers, std::size_t most);

// A domain in which a job could gather.
struct CandidateDomain {
  const std::string* name;
  std::vector<ServerSlot> servers;  // In the order in which they were given.
  std::int64_t tasks_now = 0;       // So many of the job's tasks fit in its unused room.
  std::int64_t tasks_when_empty = 0;
  bool is_held = false;  // Room there is held back for the job.
};

// The domains of a hard rule that gathers the framework's tasks, within these servers. The one that
// is held for it comes first, and then those with the most room. Where the job has begun already,
// its own domain is the only one.
std::vector<CandidateDomain> ClosestDomains(const Cluster& cluster, FrameworkSlot slot,
                                            const BoundRule& rule,
                                            const std::vector<ServerSlot>& servers);

// Of a request's hard `together` rules without segments, the one with the narrowest domains.
struct Gathering {
  const BoundRule* rule = nullptr;   // Null if there is none.
  TaskCount largest = {kNoSlot, 0};  // Of the parts that state it.
};
Gathering GatheringOf(const Cluster& cluster, const Request& request);

bool States(const Cluster& cluster, FrameworkSlot slot, const BoundRule& rule);

}  // namespace fairfill
