#include "server/pipeline/pipeline.h"

#include "scheduler_core/model/limits.h"
#include "server/pipeline/refusals.h"
#include "server/turns/processor_time.h"

namespace fairfill::server {

namespace {

constexpr std::chrono::seconds kLongestHealthyCommit(5);

// Beyond the queue's limit, one from each framework: to shed them would end leases.
constexpr std::size_t kRoomForHeartbeats = limits::kFrameworks;

// A batch ends once it has been planned for so many times as long as the last took to commit. So
// the first write in it gets its answer soon, and commits still take little of the writer's time.
constexpr int kPlanningPerCommit = 8;
constexpr std::chrono::milliseconds kLeastPlanning(5);

}  // namespace

Pipeline::Pipeline(Store& store, Replica& replica, std::size_t log_bytes, Observer& observer,
                   const PipelineOptions& options)
    : options_(options),
      replica_(replica),
      observer_(observer),
      loaded_log_bytes_(log_bytes),
      committer_(store, replica, observer, options.scheduler),
      compactor_(store, replica, observer, options.least_log_bytes_per_snapshot),
      writer_([this] { WriteLoop(); }),
      background_([this] { BackgroundLoop(); }) {
  if (options.periodic.initial_cluster) first_batch_.get_future().wait();
}

Pipeline::~Pipeline() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  work_.notify_one();
  stop_.notify_one();
  writer_.join();
  background_.join();
}

void Pipeline::Submit(Write write) {
  std::unique_lock lock(mutex_);
  const bool is_full = write.is_heartbeat()
                           ? heartbeats_.size() >= options_.queued_writes + kRoomForHeartbeats
                           : queue_.size() >= options_.queued_writes;
  if (is_full || (queue_bytes_ > 0 && queue_bytes_ + write.request_bytes > options_.queued_bytes)) {
    lock.unlock();
    return write.finish(Overloaded("writes are waiting"));
  }
  queue_bytes_ += write.request_bytes;
  if (write.is_heartbeat()) {
    heartbeats_.push_back(std::move(write));
  } else {
    const TurnTaker caller = {write.caller, write.caller_is_bounded};
    queue_.Push(caller, std::move(write), Queue::Clock::now());
  }
  lock.unlock();
  work_.notify_one();
}

absl::Status Pipeline::Readiness() const {
  if (committer_.IsStalledFor(kLongestHealthyCommit)) {
    return StoreFailing(absl::UnavailableError("a commit has not returned"));
  }
  const std::lock_guard lock(mutex_);
  return fault_.empty() ? absl::OkStatus() : StoreFailing(absl::UnavailableError(fault_));
}

std::size_t Pipeline::queued_writes() const {
  const std::lock_guard lock(mutex_);
  return queue_.size() + heartbeats_.size();
}

// Returns the heartbeats that have come.
std::vector<Write> Pipeline::AwaitWork(bool is_due, bool& is_last) {
  std::unique_lock lock(mutex_);
  fault_ = std::string(committer_.fault().message());
  const auto next_tick =
      Queue::Clock::now() + absl::ToChronoNanoseconds(PeriodicTasks::kTickPeriod);
  while (!is_due && !is_prepared_ && !stopping_ && heartbeats_.empty()) {
    const auto wake = std::min(next_tick, queue_.NextTime().value_or(next_tick));
    if (wake <= Queue::Clock::now()) break;
    work_.wait_until(lock, wake);
  }
  is_prepared_ = false;
  is_last = stopping_;
  for (const Write& heartbeat : heartbeats_) queue_bytes_ -= heartbeat.request_bytes;
  return std::exchange(heartbeats_, {});
}

// The last batch takes all that are left.
void Pipeline::StageTurns(SidePlanner& planner, absl::Time now, Queue::Cost budget, bool is_last) {
  const Queue::Cost start = ThreadProcessorTime();
  Queue::Cost turn_start = start;
  std::unique_lock lock(mutex_);
  for (std::optional<std::string> previous; is_last || turn_start - start < budget;) {
    Queue::Line* line =
        queue_.Next(is_last ? Queue::Clock::time_point::max() : Queue::Clock::now());
    if (line == nullptr) return;
    // Another caller's answer should not wait for a turn that is likely to be long.
    if (!is_last && line->last_turn_was_long() && previous && previous != line->caller().name)
      return;
    previous = line->caller().name;
    Write write = queue_.BeginTurn(*line);
    queue_bytes_ -= write.request_bytes;
    lock.unlock();
    planner.Stage(std::move(write), now);
    const Queue::Cost turn_end = ThreadProcessorTime();
    lock.lock();
    if (queue_.EndTurn(*line, turn_end - std::exchange(turn_start, turn_end), Queue::Clock::now()))
      observer_.OnBoundReached(line->caller().name, CallerBound::kWriterTime);
  }
}

void Pipeline::WriteLoop() {
  SidePlanner side_planner(committer_, replica_, options_.scheduler, options_.side_planning,
                           [this] {
                             const std::lock_guard lock(mutex_);
                             is_prepared_ = true;
                             work_.notify_one();
                           });
  PeriodicTasks periodic(committer_, options_.periodic, clock_.Read().now, &side_planner);
  absl::Duration worked;
  Queue::Cost budget = kLeastPlanning;
  for (bool periodic_due = true, first = true, last = false; !last; first = false) {
    std::vector<Write> heartbeats = AwaitWork(periodic_due, last);
    // One time for the batch: a slow plan must not run down the lease of a heartbeat behind it.
    const auto [now, clock_correction] = clock_.Read();
    const absl::Duration worked_before =
        std::exchange(worked, absl::FromChrono(ThreadProcessorTime()));
    periodic.Prepare(now, worked - worked_before, clock_correction);
    committer_.FollowTenants();
    for (Write& heartbeat : heartbeats) side_planner.Stage(std::move(heartbeat), now);
    StageTurns(side_planner, now, budget, last);
    last ? side_planner.Finish(now) : side_planner.Advance(now);
    periodic_due = !last && periodic.Stage(now);
    const Queue::Clock::time_point commit_start = Queue::Clock::now();
    committer_.Commit();
    budget = std::max<Queue::Cost>(kLeastPlanning,
                                   kPlanningPerCommit * (Queue::Clock::now() - commit_start));
    bytes_logged_ = committer_.bytes_logged();
    if (first) first_batch_.set_value();
  }
}

void Pipeline::BackgroundLoop() {
  constexpr std::chrono::milliseconds kPause(50);
  std::unique_lock lock(mutex_);
  while (!stop_.wait_for(lock, kPause, [this] { return stopping_; })) {
    lock.unlock();
    replica_.CatchUpIfIdle();
    compactor_.CompactIfDue(loaded_log_bytes_ + bytes_logged_);
    lock.lock();
  }
}

}  // namespace fairfill::server
