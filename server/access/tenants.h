#pragma once

#include <optional>
#include <vector>

#include "scheduler_core/cluster/cluster.h"
#include "server/access/caller.h"
#include "server/access/tokens.h"

// The jobs that a tenant may submit. Queues are fair only if borrowed room can be won back, and if
// no tenant can use up what the whole cluster has a fixed number of.
namespace fairfill::server {

// The longest time by which a caller who is no admin may put off the end of a task.
inline constexpr absl::Duration kLongestProtection = absl::Minutes(10);

// Whether `queue` is the tenant's own, or below it.
bool OwnsQueue(const Caller& tenant, std::string_view queue);

// An Apply, by itself and then against the cluster.
absl::Status CheckTenantSpec(const Caller& tenant, const ClusterSpec& spec);
absl::Status CheckTenantJobs(const Caller& tenant, const std::vector<Framework>& jobs,
                             const Cluster& cluster);

// A job that an admin has protected beyond what a tenant may ask for can only shrink.
absl::Status CheckTenantResize(const Caller& tenant, const Framework& job,
                               std::optional<std::int64_t> max_tasks, const Cluster& cluster);

// Tasks are granted long after a job was admitted, so it is the core that must bound them.
Tenants TenantsAmong(const Tokens& tokens, std::int64_t task_limit);

}  // namespace fairfill::server
