#include "scheduler_core/commands/plan_steps.h"

#include <numeric>

#include "absl/container/flat_hash_set.h"
#include "scheduler_core/cluster/job.h"

namespace fairfill {
namespace {

// Disjoint sets of changes. Each is named by its first.
class ChangeSets {
 public:
  explicit ChangeSets(std::size_t changes) : parents_(changes) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  void Join(std::uint32_t a, std::uint32_t b) {
    a = Find(a);
    b = Find(b);
    parents_[std::max(a, b)] = std::min(a, b);
  }

  // Joins all the changes that are given the same key.
  void Tie(std::uint32_t change, const void* key) {
    Join(change, first_with_key_.try_emplace(key, change).first->second);
  }

  // Joins each set with all that lies between its changes, so that no change overtakes another.
  void KeepOrder() {
    for (auto i = static_cast<std::uint32_t>(parents_.size()); i > 1; --i) {
      if (Find(i - 1) != i - 1) Join(i - 1, i - 2);
    }
  }

  std::vector<PlanStep> Steps() {
    std::vector<PlanStep> steps;
    std::vector<std::size_t> step_of(parents_.size());
    for (std::uint32_t i = 0; i < parents_.size(); ++i) {
      if (Find(i) == i) {
        step_of[i] = steps.size();
        steps.emplace_back();
      }
      steps[step_of[Find(i)]].push_back(i);
    }
    return steps;
  }

 private:
  std::uint32_t Find(std::uint32_t change) {
    while (parents_[change] != change) change = parents_[change] = parents_[parents_[change]];
    return change;
  }

  std::vector<std::uint32_t> parents_;
  absl::flat_hash_map<const void*, std::uint32_t> first_with_key_;
};

// For each eviction, who gains by it on another server: a task that moves, or a job that needed
// room under a limit or elsewhere.
absl::flat_hash_map<std::uint32_t, std::vector<std::string>> GainersElsewhere(const Plan& plan) {
  absl::flat_hash_set<std::pair<std::string_view, std::string_view>> starts;
  for (const Change& change : plan.changes) {
    const Subject subject = SubjectOf(change);
    if (subject.framework != nullptr && !EvictionIn(change))
      starts.emplace(*subject.framework, *subject.server);
  }
  absl::flat_hash_map<std::uint32_t, std::vector<std::string>> gainers;
  for (std::uint32_t i = 0; i < plan.changes.size(); ++i) {
    const auto eviction = EvictionIn(plan.changes[i]);
    if (!eviction) continue;
    const Subject subject = SubjectOf(plan.changes[i]);
    const std::string& receiver = eviction->second.for_framework;
    if (eviction->second.reason != EndReason::kFairness) gainers[i].push_back(*subject.framework);
    if (!receiver.empty() && !starts.contains({receiver, *subject.server}))
      gainers[i].push_back(receiver);
  }
  return gainers;
}

}  // namespace

Subject SubjectOf(const Change& change) {
  if (const auto* grant = std::get_if<TaskGranted>(&change))
    return {&grant->framework, &grant->server};
  if (const auto* end = std::get_if<TaskEnded>(&change)) return {&end->framework, &end->server};
  if (const auto* mark = std::get_if<TaskMarked>(&change))
    return {&mark->task->framework, &mark->task->server};
  if (const auto* put = std::get_if<ReservationPut>(&change))
    return {&put->reservation.framework, &put->reservation.server};
  return {};
}

std::optional<std::pair<TaskId, Eviction>> EvictionIn(const Change& change) {
  if (const auto* end = std::get_if<TaskEnded>(&change))
    return std::pair(end->id, Eviction{end->reason, end->for_framework, {}, end->ground});
  const auto* mark = std::get_if<TaskMarked>(&change);
  if (mark == nullptr || !mark->task->eviction) return std::nullopt;
  return std::pair(mark->task->id, *mark->task->eviction);
}

std::vector<PlanStep> SplitIntoSteps(const Plan& plan, ReallocateMode mode, const Cluster& after) {
  const bool is_minimal = mode == ReallocateMode::kMinimal;
  ChangeSets sets(plan.changes.size());
  const auto job_of = [&](const std::string& name) {
    return &after.framework(JobOf(after, after.frameworks().Find(name)));
  };
  absl::flat_hash_set<const FrameworkEntry*> gainers;
  if (is_minimal) {
    for (const auto& [eviction, names] : GainersElsewhere(plan)) {
      for (const std::string& name : names) sets.Tie(eviction, *gainers.insert(job_of(name)).first);
    }
  }
  for (std::uint32_t i = 0; i < plan.changes.size(); ++i) {
    const Subject subject = SubjectOf(plan.changes[i]);
    if (subject.framework == nullptr) continue;
    if (is_minimal) sets.Tie(i, &after.server(after.servers().Find(*subject.server)));
    const FrameworkEntry* job = job_of(*subject.framework);
    const bool has_hard_rules =
        after.TiesOf(after.frameworks().Find(*subject.framework)).has_hard_rules;
    if (job->in_gang() || has_hard_rules || gainers.contains(job)) sets.Tie(i, job);
  }
  if (!is_minimal) sets.KeepOrder();
  return sets.Steps();
}

}  // namespace fairfill
