#include "scheduler_core/rules/protection.h"

#include <algorithm>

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

std::int64_t EvictionsLeft(const Cluster& cluster, FrameworkSlot slot, const SpentBudgets& spent) {
  const GroupId budget = cluster.TiesOf(slot).budget;
  if (budget == kNoSlot) return kUnlimited;
  const Topology::Group& sharers = cluster.topology().group(budget);
  std::int64_t most = kUnlimited;
  for (const FrameworkSlot member : sharers.members)
    most = std::min(most, cluster.framework(member).spec->max_evicting.value_or(kUnlimited));
  const auto ended = spent.find(budget);
  return most - sharers.leaving - (ended == spent.end() ? 0 : ended->second);
}

}  // namespace fairfill
