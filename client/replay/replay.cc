#include "client/replay/replay.h"

#include <algorithm>
#include <set>

#include "base/errors.h"
#include "client/replay/history.h"
#include "client/replay/workload.h"
#include "scheduler_core/model/limits.h"

namespace fairfill::replay {
namespace {

constexpr absl::Duration kNever = absl::InfiniteDuration();

// Plays the service and every orchestrator: it calls the scheduler at each moment at which
// something happens, and skips the time between.
class Simulation {
 public:
  Simulation(const ClusterSpec& cluster, const std::vector<Job>& jobs, const Options& options,
             Scheduler& scheduler)
      : cluster_(cluster),
        options_(options),
        scheduler_(scheduler),
        workload_(jobs, cluster.frameworks.size()),
        history_(cluster),
        start_(workload_.NextArrival()),
        now_(start_),
        next_reallocation_(start_ + options.reallocate_every) {
    for (const Framework& framework : cluster.frameworks) {
      places_.emplace(framework.name, places_.size());
      if (framework.min_runtime > absl::ZeroDuration()) time_frees_victims_ = true;
    }
  }

  absl::StatusOr<Report> Run() {
    ClusterSpec idle = cluster_;
    for (Framework& framework : idle.frameworks) {
      framework.max_tasks = 0;
      framework.lease = absl::ZeroDuration();  // Simulated orchestrators do not die.
    }
    FAIRFILL_RETURN_IF_ERROR(Execute(Apply{std::move(idle)}));
    for (; now_ != kNever; now_ = NextMoment()) {
      FAIRFILL_RETURN_IF_ERROR(Step());
      Record();
    }
    return MakeReport();
  }

 private:
  absl::Status Step() {
    const std::uint64_t changes_before = changes_;
    FAIRFILL_RETURN_IF_ERROR(ArriveAndComplete());
    if (!grace_deadlines_.empty() && *grace_deadlines_.begin() <= now_) {
      grace_deadlines_.erase(grace_deadlines_.begin(), grace_deadlines_.upper_bound(now_));
      FAIRFILL_RETURN_IF_ERROR(Execute(Tick{}));
    }
    // With one seed for all fills, round robin would always begin at the same server.
    const FillOptions fill = {.seed = options_.seed + fills_++ * kSeedStride,
                              .step = options_.step};
    FAIRFILL_RETURN_IF_ERROR(Execute(Allocate{fill}));
    if (changes_ != changes_before) settled_ = false;
    return Rebalance();
  }

  absl::Status ArriveAndComplete() {
    std::set<std::size_t> touched;
    workload_.Arrive(now_, touched);
    const std::vector<TaskId> due = workload_.FinishedTasks(now_, touched);
    if (!touched.empty()) fruitless_reallocations_ = 0;
    for (std::size_t first = 0; first < due.size(); first += limits::kReleasedIds) {
      const std::size_t last = std::min(first + limits::kReleasedIds, due.size());
      FAIRFILL_RETURN_IF_ERROR(Execute(
          Release{.task_ids = {due.begin() + first, due.begin() + last}, .completed = true}));
    }
    for (const std::size_t f : touched) {
      FAIRFILL_RETURN_IF_ERROR(Execute(SetMaxTasks{cluster_.frameworks[f].name, Wanted(f)}));
    }
    return absl::OkStatus();
  }

  absl::Status Rebalance() {
    if (now_ < next_reallocation_) return absl::OkStatus();
    const absl::Duration last = now_ - (now_ - start_) % options_.reallocate_every;
    next_reallocation_ = last + options_.reallocate_every;
    if (last != now_) return absl::OkStatus();  // That turn was skipped as needless.
    const std::uint64_t changes_before = changes_;
    const FillOptions fill = {.seed = options_.seed, .step = options_.step};
    FAIRFILL_RETURN_IF_ERROR(Execute(Reallocate{.mode = options_.mode, .options = fill}));
    settled_ = changes_ == changes_before && !time_frees_victims_;
    constexpr int kMostFruitless = 10'000;
    if (changes_ != changes_before && ++fruitless_reallocations_ > kMostFruitless) {
      return absl::AbortedError("reallocation keeps evicting tasks, and none finishes");
    }
    return absl::OkStatus();
  }

  absl::Duration NextMoment() const {
    absl::Duration next = std::min(workload_.NextArrival(), workload_.NextCompletion());
    if (next == kNever) return kNever;
    if (!grace_deadlines_.empty()) next = std::min(next, *grace_deadlines_.begin());
    return settled_ ? next : std::min(next, next_reallocation_);
  }

  std::int64_t Wanted(std::size_t f) const {
    const std::int64_t outstanding = workload_.running(f) + workload_.waiting(f);
    return std::min(outstanding, cluster_.frameworks[f].max_tasks.value_or(outstanding));
  }

  absl::Status Execute(const Command& command) {
    for (bool more = true; more;) {
      FAIRFILL_ASSIGN_OR_RETURN(const Plan plan,
                                scheduler_.Execute(command, absl::UnixEpoch() + now_));
      for (const Change& change : plan.changes) Follow(change);
      changes_ += plan.changes.size();
      more = plan.more;
    }
    return absl::OkStatus();
  }

  void Follow(const Change& change) {
    if (const auto* granted = std::get_if<TaskGranted>(&change)) {
      workload_.Start(granted->id, places_.at(granted->framework), now_);
    } else if (const auto* ended = std::get_if<TaskEnded>(&change)) {
      workload_.End(ended->id, now_);
    } else if (const auto* marked = std::get_if<TaskMarked>(&change)) {
      const std::optional<Eviction>& eviction = marked->task->eviction;
      if (eviction) grace_deadlines_.insert(eviction->deadline - absl::UnixEpoch());
    }
  }

  void Record() {
    std::vector<Load> loads(places_.size());
    for (std::size_t f = 0; f < loads.size(); ++f) {
      loads[f] = {workload_.running(f), workload_.waiting(f), Wanted(f) > workload_.running(f)};
    }
    history_.Record(absl::ToDoubleSeconds(now_ - start_), loads);
    if (options_.on_progress) options_.on_progress(workload_.finished());
  }

  Report MakeReport() const {
    constexpr int kPeriods = 20;
    const double length =
        workload_.finished() == 0 ? 0 : absl::ToDoubleSeconds(workload_.last_completion() - start_);
    Report report = {.policy = options_.scheduler.policy,
                     .execution_seconds = length,
                     .total = workload_.OutcomeOf(0, places_.size()),
                     .overall = history_.Mean(0, length)};
    for (const auto& [name, f] : places_) {
      const Outcome outcome = workload_.OutcomeOf(f, f + 1);
      if (outcome.finished_tasks + outcome.unfinished_tasks > 0) report.frameworks[name] = outcome;
    }
    for (int i = 0; i < kPeriods && length > 0; ++i) {
      report.timeline.push_back(history_.Mean(length * i / kPeriods, length * (i + 1) / kPeriods));
    }
    return report;
  }

  static constexpr std::uint64_t kSeedStride = 1'000'003;

  const ClusterSpec& cluster_;
  const Options& options_;
  Scheduler& scheduler_;
  absl::flat_hash_map<std::string, std::size_t> places_;
  Workload workload_;
  History history_;

  const absl::Duration start_;
  absl::Duration now_;
  absl::Duration next_reallocation_;
  std::set<absl::Duration> grace_deadlines_;
  std::uint64_t fills_ = 0;
  std::uint64_t changes_ = 0;
  bool settled_ = false;  // A reallocation found nothing to do, and nothing has changed since.
  bool time_frees_victims_ = false;
  int fruitless_reallocations_ = 0;
};

}  // namespace

absl::StatusOr<Report> Run(const ClusterSpec& cluster, const std::vector<Job>& jobs,
                           const Options& options) {
  if (jobs.empty()) return InvalidField("jobs", "", "must not be empty");
  if (options.reallocate_every < absl::Milliseconds(1)) {
    return InvalidField("reallocate_every", "", "must be at least 1ms");
  }
  FAIRFILL_ASSIGN_OR_RETURN(const auto scheduler, Scheduler::Create(options.scheduler));
  return Simulation(cluster, jobs, options, *scheduler).Run();
}

}  // namespace fairfill::replay
