#include "scheduler_core/order/estimates.h"

namespace fairfill {
namespace {

// A task that overtook a waiting job and has overrun puts off its start only until the job has
// waited so many times that task's age. So a stream of such tasks delays it by a few of their runs.
constexpr UnixMillis kRunsOfPatience = 4;

// A job has no past of its own, and goes by its queue's. An endless stream may be a service.
const RunHistory& HistoryFor(const Cluster& cluster, const FrameworkEntry& framework) {
  const Framework& spec = *framework.spec;
  const bool is_job = spec.remove_when_done || spec.expected_runtime > absl::ZeroDuration() ||
                      (spec.max_tasks && spec.preemptible);
  return framework.past.history.runs.empty() && is_job ? cluster.queue(framework.queue).past.history
                                                       : framework.past.history;
}

// An expected_runtime is scaled by how the last ones turned out, so a tenant whose estimates are
// right is believed.
std::optional<UnixMillis> LearnRuntime(const Cluster& cluster, FrameworkSlot slot) {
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
ExpectedEnd GuessEnd(const Cluster& cluster, const TaskEntry& task, UnixMillis waiting_since,
                     UnixMillis now) {
  const FrameworkEntry& framework = cluster.framework(task.framework);
  if (framework.spec->endless) return {Prospect::kNone, now};
  const std::optional<UnixMillis> estimate = LearnRuntime(cluster, task.framework);
  const UnixMillis expected = absl::ToInt64Milliseconds(framework.spec->expected_runtime);
  const UnixMillis age = std::max<UnixMillis>(0, now - task.start);
  const UnixMillis runtime = std::max(estimate.value_or(0), expected);
  if (runtime > age) return {Prospect::kEstimated, task.start + runtime};
  const bool overtook = task.start > waiting_since;
  if (overtook && kRunsOfPatience * age < now - waiting_since) return {Prospect::kUnknown, now};

  // The longer a task has run, the longer it is likely to go on.
  const UnixMillis guess = now + age / 2;
  if (overtook || expected > 0 || framework.past.history.last_end >= waiting_since)
    return {Prospect::kUnknown, guess};
  const bool is_service =
      !estimate && !framework.spec->preemptible && !framework.spec->remove_when_done;
  return {is_service ? Prospect::kNone : Prospect::kOpenEnded, guess};
}

}  // namespace

std::optional<UnixMillis> EstimateRuntime(const Cluster& cluster, FrameworkSlot slot) {
  const std::optional<UnixMillis> learned = LearnRuntime(cluster, slot);
  const FrameworkEntry& framework = cluster.framework(slot);
  if (framework.max_runtime == 0) return learned;
  return std::min(learned.value_or(kUnlimited), framework.max_runtime + framework.grace_period());
}

ExpectedEnd ExpectEnd(const Cluster& cluster, TaskId id, UnixMillis waiting_since, UnixMillis now) {
  if (const auto mark = cluster.marks().find(id); mark != cluster.marks().end())
    return {Prospect::kEstimated, std::max(now, absl::ToUnixMillis(mark->second.deadline))};
  const TaskEntry& task = cluster.tasks().at(id);
  const ExpectedEnd guess = GuessEnd(cluster, task, waiting_since, now);
  const std::optional<UnixMillis> expiry = cluster.ExpiryOf(id);
  if (!expiry) return guess;
  const UnixMillis latest =
      std::max(now, *expiry + cluster.framework(task.framework).grace_period());
  return {Prospect::kEstimated,
          guess.prospect == Prospect::kEstimated ? std::min(guess.time, latest) : latest};
}

// Learned times are often too short, and each borrower that overruns puts the start off again. So
// they are trusted only for work whose stated time ends by the job's last day of patience.
bool EndsInTimeFor(const Order& order, const Request& request, FrameworkSlot holder,
                   UnixMillis start) {
  const Cluster& cluster = order.cluster();
  return std::ranges::all_of(request, [&](const TaskCount& part) {
    const std::optional<UnixMillis> runtime = EstimateRuntime(cluster, part.framework);
    if (!runtime || order.now() + *runtime > start) return false;
    const FrameworkEntry& framework = cluster.framework(part.framework);
    const UnixMillis expected = absl::ToInt64Milliseconds(framework.spec->expected_runtime);
    const UnixMillis stated_end = order.now() + std::min(expected, framework.stated_runtime());
    return stated_end <= start || stated_end <= order.EndOfPatience(holder);
  });
}

// Two days of the whole is allowed, and more as the wait grows, so that every job starts in the
// end.
bool IsWorthKeepingIdle(const Order& order, FrameworkSlot slot, double idle_part,
                        const ExpectedEnd& start) {
  constexpr UnixMillis kLeastAllowance = UnixMillis{48} * 3'600'000;
  constexpr UnixMillis kWaitPerAllowance = 8;
  const UnixMillis waited = order.now() - order.cluster().framework(slot).past.wait_since;
  return idle_part * static_cast<double>(start.time - order.now()) <=
         static_cast<double>(std::max(kLeastAllowance, waited / kWaitPerAllowance));
}

}  // namespace fairfill
