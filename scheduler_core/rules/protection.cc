#include "scheduler_core/rules/protection.h"

namespace fairfill {

std::optional<StuckReason> Protection(const Cluster& cluster, const TaskEntry& task,
                                      UnixMillis now) {
  const FrameworkEntry& framework = cluster.framework(task.framework);
  if (!framework.spec->preemptible) return StuckReason::kNotPreemptible;
  if (framework.spec->min_runtime == absl::ZeroDuration()) return std::nullopt;
  const UnixMillis start = framework.in_gang() ? framework.past.job_start : task.start;
  if (absl::Milliseconds(now - start) < framework.spec->min_runtime)
    return StuckReason::kMinRuntime;
  return std::nullopt;
}

}  // namespace fairfill
