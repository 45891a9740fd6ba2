#include "scheduler_core/reserve/estimates.h"

namespace fairfill {
namespace {

// A task that overtook a waiting job may put off its start only until the job has waited so many
// times that task's length. So a stream of tasks that overrun delays it by a few of their runs.
constexpr UnixMillis kRunsOfPatience = 4;

// A job has no past of its own, and goes by its queue's. An endless stream may be a service.
const RunHistory& HistoryFor(const Cluster& cluster, const FrameworkEntry& framework) {
  const Framework& spec = *framework.spec;
  const bool is_job = spec.remove_when_done || spec.expected_runtime > absl::ZeroDuration() ||
                      (spec.max_tasks && spec.preemptible);
  return framework.past.history.runs.empty() && is_job ? cluster.queue(framework.queue).past.history
                                                       : framework.past.history;
}

}  // namespace

// An expected_runtime is scaled by how the last ones turned out, so a tenant whose estimates are
// right is believed.
std::optional<UnixMillis> EstimateRuntime(const Cluster& cluster, FrameworkSlot slot) {
  const FrameworkEntry& framework = cluster.framework(slot);
  if (framework.spec->endless) return std::nullopt;
  const auto expected =
      static_cast<double>(absl::ToInt64Milliseconds(framework.spec->expected_runtime));
  double sum = 0;
  int runs = 0;
  for (const RunHistory::Run& run : HistoryFor(cluster, framework).runs) {
    if (expected > 0 && run.expected_runtime == 0) continue;
    const double scale = expected > 0 ? expected / static_cast<double>(run.expected_runtime) : 1;
    sum += static_cast<double>(run.runtime) * scale;
    ++runs;
  }
  if (runs == 0 && expected == 0) return std::nullopt;
  if (expected > 0 && runs < static_cast<int>(RunHistory::kRuns))
    return static_cast<UnixMillis>(expected);
  constexpr double kLongest = 0x1p53;
  return static_cast<UnixMillis>(std::clamp(sum / runs, 1.0, kLongest));
}

// A start that is expected too early keeps room idle, so a running task is given the longer of what
// its caller said and what was learned.
ExpectedEnd ExpectEnd(const Cluster& cluster, TaskId id, UnixMillis waiting_since, UnixMillis now) {
  if (const auto mark = cluster.marks().find(id); mark != cluster.marks().end())
    return {Prospect::kEstimated, std::max(now, absl::ToUnixMillis(mark->second.deadline))};
  const TaskEntry& task = cluster.tasks().at(id);
  const FrameworkEntry& framework = cluster.framework(task.framework);
  if (framework.spec->endless) return {Prospect::kNone, now};
  const std::optional<UnixMillis> estimate = EstimateRuntime(cluster, task.framework);
  const UnixMillis expected = absl::ToInt64Milliseconds(framework.spec->expected_runtime);
  const UnixMillis age = std::max<UnixMillis>(0, now - task.start);
  const bool overtook = task.start > waiting_since;
  const bool may_delay =
      !overtook || kRunsOfPatience * std::max(age, expected) >= now - waiting_since;
  const UnixMillis runtime = std::max(estimate.value_or(0), may_delay ? expected : 0);
  if (runtime > age) return {Prospect::kEstimated, task.start + runtime};
  if (!may_delay) return {Prospect::kUnknown, now};

  // The longer a task has run, the longer it is likely to go on.
  const UnixMillis guess = now + age / 2;
  if (overtook || expected > 0 || framework.past.history.last_end >= waiting_since)
    return {Prospect::kUnknown, guess};
  const bool is_service =
      !estimate && !framework.spec->preemptible && !framework.spec->remove_when_done;
  return {is_service ? Prospect::kNone : Prospect::kOpenEnded, guess};
}

}  // namespace fairfill
