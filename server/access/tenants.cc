#include "server/access/tenants.h"

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/text.h"
#include "scheduler_core/model/limits.h"

namespace fairfill::server {
namespace {

constexpr absl::Duration kLongestProtection = absl::Minutes(10);
constexpr std::size_t kMostJobs = limits::kFrameworks / 4;

absl::Status TooManyJobs() {
  return OverLimit("frameworks", kMostJobs, "frameworks in one tenant's queues");
}

std::string FieldOf(std::size_t job) { return absl::StrCat("frameworks[", job, "]"); }

absl::Status CheckProtection(const Caller& tenant, const Framework& job) {
  if (!job.preemptible)
    return Denied(tenant, "protect a job from eviction", "preemptible", "false");
  for (const auto& [field, time] :
       {std::pair("min_runtime", job.min_runtime), std::pair("grace_period", job.grace_period)}) {
    if (time <= kLongestProtection) continue;
    return Denied(tenant, "put off an eviction by over " + absl::FormatDuration(kLongestProtection),
                  field, absl::FormatDuration(time));
  }
  return absl::OkStatus();
}

absl::Status CheckJob(const Caller& tenant, const Framework& job) {
  if (!OwnsQueue(tenant, job.queue)) {
    return Denied(tenant, "submit outside the queue \"" + Printable(tenant.queue) + "\"", "queue",
                  job.queue);
  }
  if (!job.running.empty()) return Denied(tenant, "adopt tasks", "running");
  return CheckProtection(tenant, job);
}

absl::Status CheckJob(const Caller& tenant, const Framework& job, const Cluster& cluster) {
  const FrameworkSlot slot = cluster.frameworks().Find(job.name);
  if (slot != kNoSlot && !OwnsQueue(tenant, cluster.framework(slot).spec->queue))
    return Denied(tenant, "use the name of a framework outside its queue", "name", job.name);
  for (const auto& [resource, amount] : job.demand) {
    if (amount == 0 || cluster.resources().Find(resource) != kNoSlot) continue;
    return Denied(tenant, "ask for a resource that the cluster does not know", "demand", resource);
  }
  return absl::OkStatus();
}

std::size_t JobsFrom(QueueSlot slot, const Cluster& cluster) {
  const QueueEntry& queue = cluster.queue(slot);
  std::size_t jobs = queue.frameworks.size();
  for (const QueueSlot child : queue.children) jobs += JobsFrom(child, cluster);
  return jobs;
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
  if (spec.frameworks.size() > kMostJobs) return TooManyJobs();
  for (std::size_t i = 0; i < spec.frameworks.size(); ++i)
    FAIRFILL_RETURN_IF_ERROR(Within(FieldOf(i), CheckJob(tenant, spec.frameworks[i])));
  return absl::OkStatus();
}

absl::Status CheckTenantJobs(const Caller& tenant, const std::vector<Framework>& jobs,
                             const Cluster& cluster) {
  std::size_t new_jobs = 0;
  for (std::size_t i = 0; i < jobs.size(); ++i) {
    FAIRFILL_RETURN_IF_ERROR(Within(FieldOf(i), CheckJob(tenant, jobs[i], cluster)));
    if (cluster.frameworks().Find(jobs[i].name) == kNoSlot) ++new_jobs;
  }
  const QueueSlot own = cluster.queues().Find(tenant.queue);
  if (new_jobs == 0 || own == kNoSlot) return absl::OkStatus();
  return JobsFrom(own, cluster) + new_jobs <= kMostJobs ? absl::OkStatus() : TooManyJobs();
}

absl::Status CheckTenantResize(const Caller& tenant, const Framework& job,
                               std::optional<std::int64_t> max_tasks) {
  const bool grows = job.max_tasks && (!max_tasks || *max_tasks > *job.max_tasks);
  if (!grows || CheckProtection(tenant, job).ok()) return absl::OkStatus();
  return Denied(tenant, "enlarge a job that an admin has protected from eviction", "max_tasks");
}

}  // namespace fairfill::server
