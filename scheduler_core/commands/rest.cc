#include "scheduler_core/commands/rest.h"

#include "scheduler_core/rules/protection.h"

namespace fairfill {

bool Rest::AskTheSame(const Reallocate& a, const Reallocate& b) {
  const auto fields = [](const Reallocate& each) {
    return std::tie(each.mode, each.options.policy, each.options.seed, each.options.step,
                    each.consolidate, each.evict_gangs);
  };
  return fields(a) == fields(b);
}

absl::Time EndOfRest(const Cluster& cluster, UnixMillis now) {
  // In so small a part of its half-life, past use moves by less than a thousandth.
  constexpr UnixMillis kStepsPerHalfLife = 1024;
  const absl::Time start = absl::FromUnixMillis(now);
  const UnixMillis half_life = cluster.queues().usage_half_life();
  absl::Time end = half_life == 0 ? absl::InfiniteFuture()
                                  : start + absl::Milliseconds(half_life / kStepsPerHalfLife);
  if (const UnixMillis next = cluster.calendar().NextChange(); next != kUnlimited)
    end = std::min(end, absl::FromUnixMillis(next));
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkEntry& framework = cluster.framework(slot);
    if (framework.spec->min_runtime == absl::ZeroDuration()) continue;
    for (const TaskId id : framework.tasks) {
      const absl::Time free = EndOfMinRuntime(cluster, cluster.tasks().at(id));
      if (free > start) end = std::min(end, free);
    }
  }
  return end;
}

}  // namespace fairfill
