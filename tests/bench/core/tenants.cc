// Real users and their jobs, who together ask for more than there is, with and without queues.

#include <map>

#include "tests/bench/core/harness.h"

namespace fairfill::bench {
namespace {

// Of the dominant shares of the users who have a job that waits. A job's user is its queue in
// `spec`, whether or not the scheduler was told.
double JainIndexOfUsers(const Scheduler& scheduler, const ClusterSpec& spec) {
  struct User {
    Resources used;
    bool waits = false;
  };
  std::map<std::string, std::string> user_of;
  for (const Framework& job : spec.frameworks) user_of[job.name] = job.queue;
  std::map<std::string, User> users;
  for (const FrameworkStatus& job : scheduler.ListFrameworks()) {
    User& user = users[user_of.at(job.framework->name)];
    user.waits = user.waits || job.waiting_tasks > 0;
    for (const auto& [name, amount] : job.framework->demand) user.used[name] += amount * job.tasks;
  }
  std::erase_if(users, [](const auto& entry) { return !entry.second.waits; });

  const Summary summary = scheduler.GetSummary();
  double sum = 0;
  double squares = 0;
  for (auto& [name, user] : users) {
    double share = 0;
    for (const ResourceTotal& total : summary.resources) {
      share = std::max(
          share, static_cast<double>(user.used[total.name]) / static_cast<double>(total.capacity));
    }
    sum += share;
    squares += share * share;
  }
  return sum * sum / (static_cast<double>(users.size()) * squares);
}

ClusterSpec Flattened(ClusterSpec spec) {
  spec.queues.clear();
  for (Framework& job : spec.frameworks) {
    job.queue.clear();
    job.priority = 0;
  }
  return spec;
}

void FillForTenants(State& state, const ClusterSpec& spec, bool with_queues,
                    const std::string& policy) {
  const std::unique_ptr<Scheduler> scheduler = Loaded(with_queues ? spec : Flattened(spec), policy);
  while (state.KeepRunning()) RunToEnd(*scheduler, Allocate{});
  const std::int64_t tasks = scheduler->GetSummary().tasks;
  state.SetItemsProcessed(tasks);
  state.counters["tasks"] = static_cast<double>(tasks);
  state.counters["jain"] = JainIndexOfUsers(*scheduler, spec);
}

}  // namespace

void AddTenantFills(const ClusterSpec& cluster, ClusterSpec jobs) {
  for (std::size_t i = 0; i < cluster.servers.size(); i += 4)
    jobs.servers.push_back(cluster.servers[i]);
  for (const std::string policy : {"rps-dsf", "drf", "pack"}) {
    Add("tenants/flat/" + policy, 1, FillForTenants, jobs, false, policy);
    Add("tenants/queues/" + policy, 1, FillForTenants, jobs, true, policy);
  }
}

}  // namespace fairfill::bench
