#include "scheduler_core/report/reallocation_trial.h"

#include "scheduler_core/commands/planner.h"

namespace fairfill {
namespace {

// A read must stay quick, so a larger cluster is not copied. Servers, frameworks and tasks count.
constexpr std::size_t kLargestTriedCluster = 20'000;
constexpr int kMostSolverPolls = 10'000;

}  // namespace

void ReallocationTrial::Prepare(const Cluster& cluster, FrameworkSlot slot, UnixMillis now,
                                SchedulerOptions options, std::vector<std::string>& advice) {
  if (cluster.tasks().empty()) return;
  if (cluster.objects() > kLargestTriedCluster) {
    advice.emplace_back("A dry run of reallocate shows whether preemption would make room.");
    return;
  }
  copy_ = std::make_unique<Cluster>(cluster);
  slot_ = slot;
  now_ = now;
  options_ = std::move(options);
  options_.task_limit = std::min<std::int64_t>(options_.task_limit, 4 * kLargestTriedCluster);
  options_.solver_timer = [] {
    return [polls = 0]() mutable { return ++polls > kMostSolverPolls; };
  };
  place_in_advice_ = std::ssize(advice);
}

void ReallocationTrial::Run(std::vector<std::string>& advice) {
  if (!copy_) return;
  const std::int64_t tasks_before = copy_->framework(slot_).owned();
  Planner planner(std::move(copy_), options_, work::kNoBudget);
  const std::array<std::pair<Reallocate, const char*>, 3> attempts = {{
      {{}, "Reallocate: it would make room by preemption."},
      {{.consolidate = true}, "Reallocate with --consolidate: moving tasks would make room."},
      {{.evict_gangs = true},
       "Reallocate with --evict-gangs: evicting a whole gang would make room."},
  }};
  for (const auto& [reallocate, sentence] : attempts) {
    const bool planned = planner.Execute(reallocate, absl::FromUnixMillis(now_)).ok();
    if (planned && planner.cluster().framework(slot_).owned() > tasks_before) {
      advice.insert(advice.begin() + place_in_advice_, sentence);
      return;
    }
    planner.RevertTo(0);
  }
}

}  // namespace fairfill
