#include "client/replay/locality.h"

namespace fairfill::replay {

LocalityRecorder::LocalityRecorder(const Trace& trace, const Workload& workload, Domains& domains)
    : trace_(trace), workload_(workload), domains_(domains) {
  for (const std::string& label : domains.labels()) counts_.levels.push_back({.label = label});
}

void LocalityRecorder::TaskFinished(std::size_t job, const std::string& server) {
  const Job& finished = trace_.jobs[job];
  const bool is_gang = trace_.is_log()
                           ? finished.tasks > 1
                           : workload_.owners()[workload_.OwnerOf(finished)].min_tasks > 1;
  if (!is_gang) return;
  servers_of_unfinished_[job].insert(server);
  if (const std::optional<absl::Duration> wait = workload_.WaitOf(job))
    JobFinished(finished, servers_of_unfinished_.extract(job).mapped(), *wait);
}

void LocalityRecorder::JobFinished(const Job& job, const Servers& servers, absl::Duration wait) {
  const Framework& framework = workload_.owners()[workload_.OwnerOf(job)];
  const std::int64_t fewest_servers =
      domains_.FewestFor(framework, job.tasks, domains_.server_level());
  if (fewest_servers == 0) return;  // Its tasks cannot all have run at once.
  if (fewest_servers == 1) {
    ++counts_.one_server_jobs;
    if (servers.size() == 1) ++counts_.jobs_on_one_server;
    return;
  }
  ++counts_.multi_server_jobs;
  multi_server_waits_.Add(absl::ToDoubleSeconds(wait));
  for (std::size_t level = 0; level < counts_.levels.size(); ++level) {
    absl::flat_hash_set<std::size_t> used;
    for (const std::string& server : servers) used.insert(domains_.DomainOf(server, level));
    if (std::ssize(used) <= domains_.FewestFor(framework, job.tasks, level))
      ++counts_.levels[level].jobs_in_fewest_domains;
  }
}

Locality LocalityRecorder::Finish() const {
  Locality locality = counts_;
  locality.multi_server_wait = multi_server_waits_.Summarize();
  return locality;
}

}  // namespace fairfill::replay
