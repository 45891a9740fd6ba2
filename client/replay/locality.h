#pragma once

#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "client/replay/domains.h"
#include "client/replay/report.h"
#include "client/replay/tally.h"
#include "client/replay/workload.h"

namespace fairfill::replay {

// Measures how closely each gang's tasks lay, by the servers on which they finished.
class LocalityRecorder {
 public:
  LocalityRecorder(const Trace& trace, const Workload& workload, Domains& domains);

  // `job` is a place in the trace. The workload must have heard of the task's end.
  void TaskFinished(std::size_t job, const std::string& server);

  Locality Finish() const;

 private:
  using Servers = absl::flat_hash_set<std::string>;

  void JobFinished(const Job& job, const Servers& servers, absl::Duration wait);

  const Trace& trace_;
  const Workload& workload_;
  Domains& domains_;
  absl::flat_hash_map<std::size_t, Servers> servers_of_unfinished_;
  Observations multi_server_waits_;
  Locality counts_;
};

}  // namespace fairfill::replay
