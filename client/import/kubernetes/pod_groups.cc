#include "client/import/kubernetes/pod_groups.h"

#include <algorithm>
#include <utility>

#include "base/errors.h"
#include "client/import/kubernetes/requests.h"
#include "scheduler_core/model/placement_rule.h"

namespace fairfill::importer {
namespace {

// Whether the selector and tolerations alone admit just these servers.
bool AdmitsExactly(const Framework& framework, const std::set<std::string>& names,
                   const std::vector<Server>& servers) {
  const PlacementRule rule(framework);
  std::size_t admitted = 0;
  for (const Server& server : servers) {
    if (!rule.Admits(server)) continue;
    if (!names.contains(server.name)) return false;
    ++admitted;
  }
  return admitted == names.size();
}

// Without servers, max_per_server alone says "one on each".
std::optional<std::int64_t> CountOpenServers(const Framework& framework,
                                             const std::vector<Server>& servers) {
  if (servers.empty()) return std::nullopt;
  const PlacementRule rule(framework);
  return std::count_if(servers.begin(), servers.end(), [&](const Server& server) {
    return server.state.value_or(ServerState::kActive) == ServerState::kActive &&
           rule.Admits(server);
  });
}

// Names are made of this text, so a change to it renames users' frameworks.
std::string DistinctionOf(const Pod& pod) {
  std::string distinction = pod.owner_kind + (pod.home.empty() ? "" : " at home");
  if (pod.alternatives) {
    distinction += " on one of";
    for (const Term& term : *pod.alternatives) distinction += "\n" + term.Text();
  }
  return pod.priority_class.empty() ? distinction : distinction + " as " + pod.priority_class;
}

}  // namespace

absl::Status PodGroups::Add(Pod pod, const std::string& origin) {
  return Count(std::move(pod), 1, origin);
}

absl::Status PodGroups::Add(Workload workload) {
  constexpr std::size_t kMostWorkloads = 200'000;
  if (workloads_.size() == kMostWorkloads) return OverLimit("", kMostWorkloads, "workloads");
  // Between its runs a CronJob is no part of the cluster as it is. A run has its Job.
  if (options_.as_is && workload.kind == "CronJob") workload.replicas = 0;
  workloads_.push_back(std::move(workload));
  return absl::OkStatus();
}

void PodGroups::AddPriorityClass(const std::string& name, std::int32_t value) {
  priority_classes_[name] = value;
}

absl::Status PodGroups::Count(Pod pod, std::int64_t copies, const std::string& origin) {
  Framework& task = pod.task;
  if (options_.as_is) {
    task.queue = pod.name_space;
    task.priority = pod.priority;
    if (!pod.node.empty()) task.running[pod.node] = copies;
  } else if (pod.priority != 0 || !pod.priority_class.empty()) {
    warnings_.Add("priorities are left out, and every weight is 1", task.name);
    pod.priority_class.clear();
  }
  const std::string subject = origin + ": pod " + task.name;
  const absl::StatusOr<std::size_t> place =
      groups_.Count(std::move(task), DistinctionOf(pod), origin, copies);
  if (!place.ok()) {
    if (groups_.full()) return place.status();
    warnings_.Add(kObjectLeftOut, subject + ": " + std::string(place.status().message()));
    return absl::OkStatus();
  }
  if (*place == pending_.size()) {
    pending_.push_back({std::move(pod.alternatives), std::move(pod.priority_class), pod.is_tied});
  }
  if (!pod.home.empty()) pending_[*place].homes.insert(std::move(pod.home));
  if (pod.controller.empty()) return absl::OkStatus();
  Tally& tally = tallies_[pod.controller];
  tally = {tally.pods + copies, *place, std::move(pod.parent)};
  return absl::OkStatus();
}

// Pods that are in the input say best what they need, so missing ones are taken to be like them.
absl::Status PodGroups::AddMissingPods(Workload workload) {
  Tally& tally = tallies_[workload.pod.controller];
  if (!workload.pod.parent.empty()) tally.parent = workload.pod.parent;
  const std::int64_t missing = workload.replicas - tally.pods;
  if (tally.group) {
    if (missing > 0) groups_.AddTasks(*tally.group, missing);
    tally.pods = std::max(tally.pods, workload.replicas);
    return absl::OkStatus();
  }
  if (missing == 0) {
    if (workload.pod.parent.empty()) {
      warnings_.Add("workloads that want no pod now are left out", workload.pod.task.name);
    }
    return absl::OkStatus();
  }
  if (workload.kind == "CronJob") {
    warnings_.Add("a CronJob counts as one run, whatever its schedule", workload.pod.task.name);
  }
  FAIRFILL_RETURN_IF_ERROR(
      AtOrigin(workload.origin, Count(std::move(workload.pod), missing, workload.origin)));
  if (tally.group && workload.kind == "DaemonSet") pending_[*tally.group].wants_every_node = true;
  return absl::OkStatus();
}

// From the pods upwards, so that each is counted once: first ReplicaSets and Jobs, then their
// owners.
absl::Status PodGroups::AddWorkloads() {
  const auto owners =
      std::stable_partition(workloads_.begin(), workloads_.end(),
                            [](const Workload& each) { return each.may_have_owner(); });
  for (auto each = workloads_.begin(); each != owners; ++each) {
    FAIRFILL_RETURN_IF_ERROR(AddMissingPods(std::move(*each)));
  }
  for (const auto& [controller, tally] : tallies_) {
    if (tally.parent.empty() || !tally.group) continue;
    Tally& parent = tallies_[tally.parent];
    parent.pods += tally.pods;
    parent.group = tally.group;
  }
  for (auto each = owners; each != workloads_.end(); ++each) {
    FAIRFILL_RETURN_IF_ERROR(AddMissingPods(std::move(*each)));
  }
  return absl::OkStatus();
}

// False if the framework may run nowhere.
bool PodGroups::ResolveAffinity(const Pending& pending, Framework& framework) {
  const std::vector<Server>& servers = inventory_.servers();
  if (!pending.homes.empty() && !AdmitsExactly(framework, pending.homes, servers)) {
    framework.servers.assign(pending.homes.begin(), pending.homes.end());
  }
  if (!pending.alternatives) return true;
  if (servers.empty() && !pending.alternatives->empty()) {
    warnings_.Add("node affinity that no selector can say is left out; import the nodes too",
                  framework.name);
    return true;
  }
  std::set<std::string> names;
  for (const Term& term : *pending.alternatives) {
    for (std::string& name : term.Select(servers)) names.insert(std::move(name));
  }
  // Kubernetes lets a pod run on when its node's labels change.
  for (const auto& [server, tasks] : framework.running) names.insert(server);
  framework.servers.assign(names.begin(), names.end());
  warnings_.Add(names.empty() ? "pods whose node affinity holds for no node are left out"
                              : "node affinity that no selector can say is a list of today's nodes",
                framework.name);
  return !names.empty();
}

void PodGroups::ResolvePriority(const Pending& pending, Framework& framework) {
  if (const auto known = priority_classes_.find(pending.priority_class);
      known != priority_classes_.end()) {
    framework.priority = known->second;
  } else if (!pending.priority_class.empty()) {
    warnings_.Add("priority classes that are not in the input count as 0", pending.priority_class);
  }
  if (!pending.is_tied) return;
  // Others could go elsewhere, so a pod that has one node to go to is placed before them.
  std::int64_t running = 0;
  for (const auto& [server, tasks] : framework.running) running += tasks;
  if (framework.max_tasks != running) framework.priority = kNodeCritical;
  if (framework.queue.empty()) return;
  // A priority ranks only within its queue. Among queues, a guarantee comes first.
  framework.preemptible = false;
  inventory_.AddGuarantee(framework.queue, framework.demand, framework.max_tasks.value_or(0));
}

// False if the framework is left out.
bool PodGroups::Settle(const Pending& pending, Framework& framework) {
  if (framework.demand.empty()) {
    warnings_.Add("pods that request nothing are left out, as no server counts pods",
                  framework.name);
    return false;
  }
  if (!ResolveAffinity(pending, framework)) return false;
  for (const auto& [resource, amount] : framework.demand) {
    if (inventory_.ClaimResource(resource)) continue;
    warnings_.Add("pods that need a resource past the 64 of a cluster are left out",
                  framework.name);
    return false;
  }
  if (pending.wants_every_node) {
    framework.max_tasks = CountOpenServers(framework, inventory_.servers());
  }
  ResolvePriority(pending, framework);
  return true;
}

absl::Status PodGroups::Finish() && {
  FAIRFILL_RETURN_IF_ERROR(AddWorkloads());
  if (pending_.empty()) return absl::OkStatus();
  const std::vector<Server>& servers = inventory_.servers();
  const auto has_slots = [](const Server& server) { return server.capacity.contains(kPodSlots); };
  // Servers from elsewhere set no limit on pods.
  const bool slots_count =
      servers.empty() || std::any_of(servers.begin(), servers.end(), has_slots);
  for (const Server& server : servers) {
    if (slots_count && !has_slots(server)) {
      warnings_.Add("servers without the resource `pods` take no pod", server.name);
    }
  }
  return std::move(groups_).AddTo(inventory_, warnings_,
                                  [&](std::size_t place, Framework& framework) {
                                    if (!slots_count) framework.demand.erase(kPodSlots);
                                    return Settle(pending_[place], framework);
                                  });
}

}  // namespace fairfill::importer
