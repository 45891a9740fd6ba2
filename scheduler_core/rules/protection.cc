#include "scheduler_core/rules/protection.h"

namespace fairfill {

absl::Time EndOfMinRuntime(const Cluster& cluster, const TaskEntry& task) {
  const FrameworkEntry& framework = cluster.framework(task.framework);
  return absl::FromUnixMillis(framework.in_gang() ? framework.past.job_start : task.start) +
         framework.spec->min_runtime;
}

std::optional<StuckReason> Protection(const Cluster& cluster, const TaskEntry& task,
                                      UnixMillis now) {
  const FrameworkEntry& framework = cluster.framework(task.framework);
  if (!framework.spec->preemptible) return StuckReason::kNotPreemptible;
  if (framework.spec->min_runtime == absl::ZeroDuration()) return std::nullopt;
  if (absl::FromUnixMillis(now) < EndOfMinRuntime(cluster, task)) return StuckReason::kMinRuntime;
  return std::nullopt;
}

}  // namespace fairfill
