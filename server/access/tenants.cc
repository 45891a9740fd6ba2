#include "server/access/tenants.h"

#include <map>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/text.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/topology.h"
#include "server/turns/caller_bound.h"

namespace fairfill::server {
namespace {

// What a tenant's queue may hold, unless an admin gives it a max_jobs or a max_tasks.
constexpr std::int64_t kDefaultMaxJobs = limits::kFrameworks / 4;
constexpr std::int64_t kDefaultMaxTasks = 250'000;

constexpr std::int64_t kMostRuleBytes = 16 << 20;

// To place a gang costs its members times the servers, and holds the writer meanwhile.
constexpr std::size_t kMostGangMembers = 64;

std::string FieldOf(std::size_t job) { return absl::StrCat("frameworks[", job, "]"); }

absl::Status CheckProtection(const Caller& tenant, const Framework& job) {
  if (!job.preemptible)
    return Denied(tenant, "protect a job from eviction", "preemptible", "false");
  if (!job.repairable) return Denied(tenant, "protect a job from eviction", "repairable", "false");
  if (job.max_evicting) {
    return Denied(tenant, "protect a job from eviction", "max_evicting",
                  absl::StrCat(*job.max_evicting));
  }
  // It could name the budget of an admin's job.
  if (!job.eviction_budget.empty())
    return Denied(tenant, "protect a job from eviction", "eviction_budget", job.eviction_budget);
  for (const auto& [field, time] :
       {std::pair("min_runtime", job.min_runtime), std::pair("grace_period", job.grace_period)}) {
    if (time <= kLongestProtection) continue;
    return Denied(tenant, "put off an eviction by over " + absl::FormatDuration(kLongestProtection),
                  field, absl::FormatDuration(time));
  }
  return absl::OkStatus();
}

// With a name that is shared beyond its queues, a tenant could join, attract or repel another's
// tasks.
absl::Status CheckSharedNames(const Caller& tenant, const Framework& job) {
  const auto check = [&](const std::string& field, const std::string& name) {
    if (OwnsQueue(tenant, SharedName::Of(name, job.queue).queue)) return absl::OkStatus();
    return Denied(tenant,
                  "use a name that is shared outside the queue \"" + Printable(tenant.queue) + "\"",
                  field, name);
  };
  for (std::size_t i = 0; i < job.groups.size(); ++i)
    FAIRFILL_RETURN_IF_ERROR(check(absl::StrCat("groups[", i, "]"), job.groups[i]));
  for (std::size_t i = 0; i < job.topology.size(); ++i)
    FAIRFILL_RETURN_IF_ERROR(check(absl::StrCat("topology[", i, "].group"), job.topology[i].group));
  return absl::OkStatus();
}

absl::Status CheckJob(const Caller& tenant, const Framework& job) {
  if (!OwnsQueue(tenant, job.queue)) {
    return Denied(tenant, "submit outside the queue \"" + Printable(tenant.queue) + "\"", "queue",
                  job.queue);
  }
  if (!job.running.empty()) return Denied(tenant, "adopt tasks", "running");
  FAIRFILL_RETURN_IF_ERROR(CheckSharedNames(tenant, job));
  return CheckProtection(tenant, job);
}

absl::Status CheckJob(const Caller& tenant, const Framework& job, const Cluster& cluster) {
  const FrameworkSlot slot = cluster.frameworks().Find(job.name);
  if (slot != kNoSlot && !OwnsQueue(tenant, cluster.framework(slot).spec->queue))
    return Denied(tenant, "use the name of a framework outside its queue", "name", job.name);
  const QueueSlot queue = cluster.queues().Find(job.queue);
  if (job.endless && queue != kNoSlot && cluster.queues().StrictestOnTime(queue) != kNoSlot)
    return Denied(tenant, "exempt a job from the max_runtime of its queue", "endless", "true");
  for (const auto& [resource, amount] : job.demand) {
    if (amount == 0 || cluster.resources().Find(resource) != kNoSlot) continue;
    return Denied(tenant, "ask for a resource that the cluster does not know", "demand", resource);
  }
  return absl::OkStatus();
}

// A gang is evicted whole, so all of it is as safe as its safest member.
bool HasProtectedMember(const Caller& tenant, const std::vector<FrameworkSlot>& members,
                        const Cluster& cluster,
                        const absl::flat_hash_set<std::string_view>& replaced = {}) {
  return std::ranges::any_of(members, [&](FrameworkSlot member) {
    const Framework& framework = *cluster.framework(member).spec;
    return !replaced.contains(framework.name) && !CheckProtection(tenant, framework).ok();
  });
}

absl::Status CheckGangSizes(const std::vector<Framework>& jobs, const Cluster& cluster) {
  std::map<std::pair<std::string_view, std::string_view>, std::size_t> joining;
  for (std::size_t i = 0; i < jobs.size(); ++i) {
    if (jobs[i].gang.empty()) continue;
    const GangEntry* gang = cluster.GangNamedBy(jobs[i]);
    const FrameworkSlot slot = cluster.frameworks().Find(jobs[i].name);
    if (gang != nullptr && std::ranges::count(gang->members, slot) > 0) continue;
    const std::size_t members =
        (gang == nullptr ? 0 : gang->members.size()) + ++joining[{jobs[i].queue, jobs[i].gang}];
    if (members > kMostGangMembers)
      return OverLimit(FieldOf(i) + ".gang", kMostGangMembers,
                       "frameworks in one gang of a tenant");
  }
  return absl::OkStatus();
}

absl::Status CheckGangs(const Caller& tenant, const std::vector<Framework>& jobs,
                        const Cluster& cluster) {
  FAIRFILL_RETURN_IF_ERROR(CheckGangSizes(jobs, cluster));
  absl::flat_hash_set<std::string_view> replaced;
  for (std::size_t i = 0; i < jobs.size(); ++i) {
    const GangEntry* gang = cluster.GangNamedBy(jobs[i]);
    if (gang == nullptr) continue;
    if (replaced.empty()) {
      for (const Framework& job : jobs) replaced.insert(job.name);
    }
    if (!HasProtectedMember(tenant, gang->members, cluster, replaced)) continue;
    return Denied(tenant, "join or change a gang that an admin has protected from eviction",
                  FieldOf(i) + ".gang", jobs[i].gang);
  }
  return absl::OkStatus();
}

// A tenant that is past a bound, by an admin's doing, may still do whatever adds nothing.
absl::Status CheckContents(const QueueEntry& queue, const std::vector<Framework>& jobs,
                           const Cluster& cluster) {
  QueueContents added;
  for (const Framework& job : jobs) {
    added.rule_bytes += PlacementRule::BytesOf(job);
    if (const FrameworkSlot slot = cluster.frameworks().Find(job.name); slot != kNoSlot) {
      added.rule_bytes -= PlacementRule::BytesOf(*cluster.framework(slot).spec);
    } else {
      ++added.frameworks;
    }
  }
  if (!queue.spec->max_jobs && added.frameworks > 0 &&
      queue.contents.frameworks + added.frameworks > kDefaultMaxJobs) {
    return PastBound(CallerBound::kJobs,
                     OverLimit("frameworks", kDefaultMaxJobs,
                               "frameworks in one tenant's queues; an admin can set max_jobs"));
  }
  if (added.rule_bytes > 0 && queue.contents.rule_bytes + added.rule_bytes > kMostRuleBytes) {
    return PastBound(
        CallerBound::kRuleBytes,
        OverLimit(
            "frameworks", kMostRuleBytes,
            "bytes of servers, selectors, tolerations, groups and topology rules in one tenant's "
            "queues; select servers by a label"));
  }
  return absl::OkStatus();
}

}  // namespace

bool OwnsQueue(const Caller& tenant, std::string_view queue) {
  const std::string& own = tenant.queue;
  return !own.empty() && queue.starts_with(own) &&
         (queue.size() == own.size() || queue[own.size()] == '/');
}

absl::Status CheckTenantSpec(const Caller& tenant, const ClusterSpec& spec) {
  if (!spec.servers.empty()) return Denied(tenant, "change a server", "servers");
  if (!spec.queues.empty()) return Denied(tenant, "change a queue", "queues");
  if (!spec.windows.empty()) return Denied(tenant, "change a window", "windows");
  for (std::size_t i = 0; i < spec.frameworks.size(); ++i)
    FAIRFILL_RETURN_IF_ERROR(Within(FieldOf(i), CheckJob(tenant, spec.frameworks[i])));
  return absl::OkStatus();
}

absl::Status CheckTenantJobs(const Caller& tenant, const std::vector<Framework>& jobs,
                             const Cluster& cluster) {
  for (std::size_t i = 0; i < jobs.size(); ++i)
    FAIRFILL_RETURN_IF_ERROR(Within(FieldOf(i), CheckJob(tenant, jobs[i], cluster)));
  FAIRFILL_RETURN_IF_ERROR(CheckGangs(tenant, jobs, cluster));
  const QueueSlot own = cluster.queues().Find(tenant.queue);
  return own == kNoSlot ? absl::OkStatus() : CheckContents(cluster.queue(own), jobs, cluster);
}

absl::Status CheckTenantResize(const Caller& tenant, const Framework& job,
                               std::optional<std::int64_t> max_tasks, const Cluster& cluster) {
  const bool grows = job.max_tasks && (!max_tasks || *max_tasks > *job.max_tasks);
  const GangEntry* gang = cluster.GangNamedBy(job);
  const bool is_protected = gang != nullptr ? HasProtectedMember(tenant, gang->members, cluster)
                                            : !CheckProtection(tenant, job).ok();
  if (!grows || !is_protected) return absl::OkStatus();
  return Denied(tenant, "enlarge a job that an admin has protected from eviction", "max_tasks");
}

Tenants TenantsAmong(const Tokens& tokens, std::int64_t task_limit) {
  Tenants tenants = {
      .queues = {},
      .default_max_tasks = std::clamp<std::int64_t>(task_limit / 4, 1, kDefaultMaxTasks)};
  for (const auto& [digest, caller] : tokens) {
    if (caller->role == Role::kTenant) tenants.queues.insert(caller->queue);
  }
  return tenants;
}

}  // namespace fairfill::server
