#include "client/replay/replay.h"

#include <algorithm>
#include <deque>
#include <optional>

#include "base/errors.h"
#include "client/replay/breakdown.h"
#include "client/replay/expected_starts.h"
#include "client/replay/hard_rules.h"
#include "client/replay/history.h"
#include "client/replay/locality.h"
#include "client/replay/workload.h"
#include "scheduler_core/model/limits.h"

namespace fairfill::replay {
namespace {

constexpr absl::Duration kNever = absl::InfiniteDuration();

// Fills in the outcomes: of all work, of each framework, and of each queue with those below it.
void AddOutcomes(const Workload& workload, Report& report) {
  Tally total;
  std::map<std::string, Tally> queues;
  for (std::size_t i = 0; i < workload.owners().size(); ++i) {
    const Framework& owner = workload.owners()[i];
    const Tally& tally = workload.TallyOf(i);
    if (tally.empty()) continue;
    total.Add(tally);
    if (!owner.name.empty()) report.frameworks[owner.name] = tally.Summarize();
    for (std::size_t end = 0; end < owner.queue.size();) {
      end = owner.queue.find('/', end + 1);
      queues[owner.queue.substr(0, end)].Add(tally);
    }
  }
  report.total = total.Summarize();
  for (const auto& [name, tally] : queues) report.queues[name] = tally.Summarize();
}

WidestJobs MeasureWidestJobs(const Trace& trace, const Workload& workload) {
  std::map<std::int64_t, Observations, std::greater<>> waits_by_size;
  std::int64_t finished = 0;
  for (std::size_t job = 0; job < trace.jobs.size(); ++job) {
    const std::optional<absl::Duration> wait = workload.WaitOf(job);
    if (!wait) continue;
    waits_by_size[trace.jobs[job].tasks].Add(absl::ToDoubleSeconds(*wait));
    ++finished;
  }
  WidestJobs widest;
  Observations waits;
  for (const auto& [tasks, more] : waits_by_size) {
    // With these, the count would be further from a tenth than it is.
    if (waits.count() > 0 && 10 * waits.count() + 5 * more.count() > finished) break;
    waits.Add(more);
    widest.least_tasks = tasks;
  }
  widest.job_wait = waits.Summarize();
  return widest;
}

// Plays the service and every orchestrator: it calls the scheduler at each moment at which
// something happens, and skips the time between.
class Simulation {
 public:
  Simulation(const ClusterSpec& cluster, const Trace& trace, const Options& options,
             Scheduler& scheduler)
      : options_(options),
        trace_(trace),
        scheduler_(scheduler),
        workload_(cluster, trace),
        history_(cluster.servers, workload_.owners()),
        domains_(cluster, options.scheduler.topology),
        start_(trace.jobs.front().arrival),
        now_(start_),
        next_reallocation_(start_ + options.reallocate_every),
        next_summary_(start_) {
    if (options.breakdown) breakdown_.emplace(trace, workload_, history_);
    if (!domains_.labels().empty()) locality_.emplace(trace, workload_, domains_);
    for (const Framework& framework : cluster.frameworks) {
      longest_min_runtime_ = std::max(longest_min_runtime_, framework.min_runtime);
    }
    for (const Job& job : trace.jobs) {
      shortest_length_ = std::max(shortest_length_, job.arrival + job.duration - start_);
    }
  }

  absl::StatusOr<Report> Run() {
    FAIRFILL_RETURN_IF_ERROR(Submit(workload_.InitialCluster()));
    while (now_ != kNever) {
      FAIRFILL_RETURN_IF_ERROR(Step());
      Record();
      next_due_ = scheduler_.NextDueTime() - absl::UnixEpoch();
      const absl::Duration next = NextMoment();
      SampleFragmentationBefore(next);
      now_ = next;
    }
    return MakeReport();
  }

 private:
  absl::Status Step() {
    const std::uint64_t changes_before = changes_;
    const bool has_event = NextEvent() <= now_ || IsReallocationTime();
    FAIRFILL_RETURN_IF_ERROR(CompleteAndArrive());
    // A fill considers reservations anyway. At other moments it is the service's timer that does.
    if (next_due_ <= now_ || !has_event) FAIRFILL_RETURN_IF_ERROR(Execute(Tick{}));
    for (const SetMaxTasks& command : workload_.TakeNewMaxTasks())
      FAIRFILL_RETURN_IF_ERROR(Execute(command));
    if (has_event || changes_ != changes_before) {
      // With one seed for all fills, round robin would always begin at the same server.
      const FillOptions fill = {.seed = options_.seed + fills_++ * kSeedStride,
                                .step = options_.step};
      FAIRFILL_RETURN_IF_ERROR(Execute(Allocate{fill}));
    }
    if (changes_ != changes_before) settled_ = false;
    return Rebalance();
  }

  absl::Status CompleteAndArrive() {
    if (std::min(workload_.NextArrival(), workload_.NextCompletion()) <= now_) {
      fruitless_reallocations_ = 0;
    }
    const std::vector<TaskId> finished = workload_.FinishedTasks(now_);
    for (std::size_t first = 0; first < finished.size(); first += limits::kReleasedIds) {
      const std::size_t last = std::min(first + limits::kReleasedIds, finished.size());
      FAIRFILL_RETURN_IF_ERROR(Execute(Release{
          .task_ids = {finished.begin() + first, finished.begin() + last}, .completed = true}));
    }
    if (std::vector<Framework> jobs = workload_.Arrive(now_); !jobs.empty()) {
      FAIRFILL_RETURN_IF_ERROR(Submit({.frameworks = std::move(jobs)}));
    }
    return absl::OkStatus();
  }

  bool IsReallocationTime() const {
    return now_ >= next_reallocation_ &&
           (now_ - start_) % options_.reallocate_every == absl::ZeroDuration();
  }

  absl::Status Rebalance() {
    if (now_ < next_reallocation_) return absl::OkStatus();
    const bool on_time = IsReallocationTime();
    next_reallocation_ =
        now_ - (now_ - start_) % options_.reallocate_every + options_.reallocate_every;
    if (!on_time) return absl::OkStatus();  // That turn was skipped as needless.
    const std::uint64_t changes_before = changes_;
    FAIRFILL_RETURN_IF_ERROR(
        Execute(Reallocate{.mode = options_.mode,
                           .options = {.seed = options_.seed, .step = options_.step},
                           .consolidate = options_.consolidate,
                           .evict_gangs = options_.evict_gangs}));
    settled_ = changes_ == changes_before && !TimeAloneMayChangeVictims();
    constexpr int kMostFruitless = 10'000;
    if (changes_ != changes_before && ++fruitless_reallocations_ > kMostFruitless) {
      return absl::AbortedError("reallocation keeps evicting tasks, and none finishes");
    }
    return absl::OkStatus();
  }

  // Protection by min_runtime ends, and past use fades.
  bool TimeAloneMayChangeVictims() const {
    return now_ < last_grant_ + longest_min_runtime_ ||
           (options_.scheduler.usage_half_life != kNever && NextEvent() != kNever);
  }

  absl::Duration NextEvent() const {
    return std::min({workload_.NextArrival(), workload_.NextCompletion(), next_due_});
  }

  absl::Duration NextMoment() {
    if (workload_.all_finished()) return kNever;
    while (!hold_back_alarms_.empty() && (hold_back_alarms_.front().first <= now_ ||
                                          !workload_.WantsMore(hold_back_alarms_.front().second))) {
      hold_back_alarms_.pop_front();
    }
    return std::min({NextEvent(), settled_ ? kNever : next_reallocation_,
                     hold_back_alarms_.empty() ? kNever : hold_back_alarms_.front().first});
  }

  absl::Status Submit(ClusterSpec spec) {
    if (options_.topology_mode == TopologyMode::kHard) {
      for (Framework& framework : spec.frameworks) RequireFewestDomains(domains_, framework);
    }
    return Execute(Apply{std::move(spec)});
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
    expected_starts_.Follow(change, absl::UnixEpoch() + now_);
    if (const auto* granted = std::get_if<TaskGranted>(&change)) {
      workload_.Start(granted->id, granted->framework, now_);
      last_grant_ = now_;
    } else if (const auto* ended = std::get_if<TaskEnded>(&change)) {
      if (ended->reason == EndReason::kTimeLimit) workload_.TimeOut(ended->id);
      const std::optional<std::size_t> job = workload_.End(ended->id, now_);
      if (job && locality_) locality_->TaskFinished(*job, ended->server);
    } else if (const auto* marked = std::get_if<TaskMarked>(&change)) {
      const std::optional<Eviction>& eviction = marked->task->eviction;
      if (eviction && eviction->reason == EndReason::kTimeLimit)
        workload_.TimeOut(marked->task->id);
    }
  }

  void Record() {
    expected_starts_.Ask(scheduler_);
    const absl::Duration hold_back_time = now_ + options_.scheduler.hold_back_after;
    for (const auto& [framework, owner] : workload_.TakeChanges()) {
      history_.SetLoad(owner, workload_.LoadOf(owner));
      if (breakdown_) breakdown_->Update(owner, absl::ToDoubleSeconds(now_ - start_));
      if (hold_back_time != kNever && workload_.WantsMore(framework)) {
        hold_back_alarms_.emplace_back(hold_back_time, framework);
      }
    }
    history_.Record(absl::ToDoubleSeconds(now_ - start_));
    if (options_.on_progress) options_.on_progress(workload_.finished());
  }

  // A summary looks at every server, so it is taken at even times and not at every event.
  void SampleFragmentationBefore(absl::Duration next_moment) {
    constexpr int kSamples = 500;
    if (!history_.has_devices() || next_moment == kNever || next_summary_ >= next_moment) return;
    history_.RecordFragmentation(absl::ToDoubleSeconds(next_summary_ - start_),
                                 scheduler_.GetSummary());
    const absl::Duration period = std::max(shortest_length_, next_moment - start_) / kSamples;
    next_summary_ += absl::Ceil(next_moment - next_summary_, period);
  }

  Report MakeReport() const {
    constexpr int kPeriods = 20;
    const double length =
        workload_.finished() == 0 ? 0 : absl::ToDoubleSeconds(workload_.last_completion() - start_);
    Report report = {.policy = options_.scheduler.policy,
                     .execution_seconds = length,
                     .overall = history_.Mean(0, length),
                     .timeline = history_.Timeline(length, kPeriods)};
    report.expected_starts = expected_starts_.Summarize();
    if (trace_.is_log()) report.widest_jobs = MeasureWidestJobs(trace_, workload_);
    AddOutcomes(workload_, report);
    if (breakdown_) report.breakdown = breakdown_->Finish(length);
    if (locality_) report.locality = locality_->Finish();
    return report;
  }

  static constexpr std::uint64_t kSeedStride = 1'000'003;

  const Options& options_;
  const Trace& trace_;
  Scheduler& scheduler_;
  Workload workload_;
  History history_;
  std::optional<BreakdownRecorder> breakdown_;
  Domains domains_;
  std::optional<LocalityRecorder> locality_;

  const absl::Duration start_;
  absl::Duration now_;
  absl::Duration next_reallocation_;
  absl::Duration next_summary_;
  absl::Duration shortest_length_ = absl::Milliseconds(1);  // Of the replay, if no job waits.
  absl::Duration longest_min_runtime_;
  absl::Duration last_grant_;
  absl::Duration next_due_ = kNever;
  ExpectedStarts expected_starts_;
  // When a framework will have waited long enough for a reservation, in order of time.
  std::deque<std::pair<absl::Duration, std::string>> hold_back_alarms_;
  std::uint64_t fills_ = 0;
  std::uint64_t changes_ = 0;
  bool settled_ = false;  // A reallocation found nothing to do, and nothing has changed since.
  int fruitless_reallocations_ = 0;
};

}  // namespace

absl::StatusOr<Report> Run(const ClusterSpec& cluster, const Trace& trace, const Options& options) {
  if (trace.jobs.empty()) return InvalidField("jobs", "", "must not be empty");
  if (options.reallocate_every < absl::Milliseconds(1)) {
    return InvalidField("reallocate_every", "", "must be at least 1ms");
  }
  SchedulerOptions settings = options.scheduler;
  settings.paces_reviews = true;
  if (options.topology_mode == TopologyMode::kBlind) settings.topology.clear();
  FAIRFILL_ASSIGN_OR_RETURN(const auto scheduler, Scheduler::Create(settings));
  return Simulation(cluster, trace, options, *scheduler).Run();
}

}  // namespace fairfill::replay
