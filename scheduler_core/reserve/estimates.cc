#include "scheduler_core/reserve/estimates.h"

#include <cstdlib>

namespace fairfill {
namespace {

int Knob(const char* name, int fallback) {
  const char* v = std::getenv(name);
  return v ? std::atoi(v) : fallback;
}

// A job has no past of its own, and goes by its queue's.
const RunHistory& HistoryFor(const Cluster& cluster, const FrameworkEntry& framework) {
  const bool is_job =
      framework.spec->remove_when_done || framework.spec->expected_runtime > absl::ZeroDuration();
  return framework.past.history.runs.empty() && is_job ? cluster.queue(framework.queue).past.history
                                                       : framework.past.history;
}

}  // namespace

// An expected_runtime is scaled by how the last ones turned out, so a tenant whose estimates are
// right is believed.
std::optional<UnixMillis> EstimateRuntime(const Cluster& cluster, FrameworkSlot slot) {
  const FrameworkEntry& framework = cluster.framework(slot);
  const auto expected =
      static_cast<double>(absl::ToInt64Milliseconds(framework.spec->expected_runtime));
  static const int mode = Knob("FF_EST", 0);
  if (mode == 1 && expected > 0) return expected;
  double sum = 0;
  double most = 0;
  int runs = 0;
  for (const RunHistory::Run& run : HistoryFor(cluster, framework).runs) {
    if (expected > 0 && run.expected_runtime == 0) continue;
    const double scale = expected > 0 ? expected / static_cast<double>(run.expected_runtime) : 1;
    sum += static_cast<double>(run.runtime) * scale;
    most = std::max(most, static_cast<double>(run.runtime) * scale);
    ++runs;
  }
  if (mode == 2) sum = most * runs;
  if (runs == 0 && expected == 0) return std::nullopt;
  if (expected > 0 && runs < static_cast<int>(RunHistory::kRuns))
    return static_cast<UnixMillis>(expected);
  constexpr double kLongest = 0x1p53;
  return static_cast<UnixMillis>(std::clamp(sum / runs, 1.0, kLongest));
}

ExpectedEnd ExpectEnd(const Cluster& cluster, TaskId id, UnixMillis waiting_since, UnixMillis now) {
  if (const auto mark = cluster.marks().find(id); mark != cluster.marks().end())
    return {Prospect::kEstimated, std::max(now, absl::ToUnixMillis(mark->second.deadline))};
  const TaskEntry& task = cluster.tasks().at(id);
  const FrameworkEntry& framework = cluster.framework(task.framework);
  const std::optional<UnixMillis> estimate = EstimateRuntime(cluster, task.framework);
  const UnixMillis expected = absl::ToInt64Milliseconds(framework.spec->expected_runtime);
  const UnixMillis age = std::max<UnixMillis>(0, now - task.start);
  static const int run_mode = Knob("FF_RUN", 0);
  if (run_mode == 1 && age < expected) return {Prospect::kEstimated, task.start + expected};
  if (estimate > age) return {Prospect::kEstimated, task.start + *estimate};

  // A task that overtook the job may end at any moment. If its overrun moved the job's start, that
  // would let in more such tasks, without end.
  const bool overtook = task.start > waiting_since;
  static const int second = Knob("FF_SECOND", 0);
  const bool strict = second == 1 || (second == 0 && now - waiting_since >= 86400000);
  if (age < expected && !(overtook && strict)) return {Prospect::kEstimated, task.start + expected};
  if (overtook) return {Prospect::kUnknown, now};

  // The best guess for a task without an estimate is that it is half way through.
  static const int lindy = Knob("FF_LINDY", 0);
  const UnixMillis guess = now + (lindy == 0 ? age : lindy == 1 ? age - estimate.value_or(0) : 0);
  if (expected > 0 || framework.past.history.last_end >= waiting_since)
    return {Prospect::kUnknown, guess};
  const bool is_service =
      !estimate && !framework.spec->preemptible && !framework.spec->remove_when_done;
  return {is_service ? Prospect::kNone : Prospect::kOpenEnded, guess};
}

}  // namespace fairfill
