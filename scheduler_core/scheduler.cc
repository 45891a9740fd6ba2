#include "fairfill/scheduler.h"

#include <mutex>

#include "absl/base/thread_annotations.h"
#include "base/errors.h"
#include "scheduler_core/cluster/describe.h"
#include "scheduler_core/commands/planner.h"
#include "scheduler_core/report/reporter.h"

namespace fairfill {
namespace {

// std::mutex with Abseil's annotations. ThreadSanitizer cannot see into Debian's absl::Mutex.
struct ABSL_LOCKABLE Mutex : std::mutex {};

class ABSL_SCOPED_LOCKABLE Lock {
 public:
  explicit Lock(Mutex& mutex) ABSL_EXCLUSIVE_LOCK_FUNCTION(mutex) : guard_(mutex) {}
  ~Lock() ABSL_UNLOCK_FUNCTION() {}  // NOLINT(modernize-use-equals-default)

 private:
  std::lock_guard<std::mutex> guard_;
};

}  // namespace

struct Scheduler::State {
  explicit State(const SchedulerOptions& options)
      : planner(std::make_unique<Cluster>(), options), reporter(planner.cluster(), options) {
    if (options.paces_reviews) planner.reviews().SpaceOutLongBacklogs();
  }

  Mutex mutex;
  Planner planner ABSL_GUARDED_BY(mutex);
  Reporter reporter ABSL_GUARDED_BY(mutex);
  absl::Time now ABSL_GUARDED_BY(mutex);  // Of the last command. Reports go by it.
};

absl::StatusOr<std::unique_ptr<Scheduler>> Scheduler::Create(const SchedulerOptions& options) {
  FAIRFILL_RETURN_IF_ERROR(Validate(options));
  return std::unique_ptr<Scheduler>(new Scheduler(std::make_unique<State>(options)));
}

Scheduler::Scheduler(std::unique_ptr<State> state) : state_(std::move(state)) {}
Scheduler::~Scheduler() = default;

absl::StatusOr<Plan> Scheduler::Execute(const Command& command, absl::Time now) {
  const Lock lock(state_->mutex);
  absl::StatusOr<Plan> plan = state_->planner.Execute(command, now);
  state_->planner.Confirm();
  state_->now = now;
  return plan;
}

absl::StatusOr<Plan> Scheduler::DryRun(const Command& command, absl::Time now) {
  const Lock lock(state_->mutex);
  const Planner::Savepoint before = state_->planner.Save();
  absl::StatusOr<Plan> plan = state_->planner.Execute(command, now);
  state_->planner.RevertTo(before);
  return plan;
}

absl::Time Scheduler::NextDueTime() const {
  const Lock lock(state_->mutex);
  const Planner& planner = state_->planner;
  const UnixMillis now = absl::ToUnixMillis(state_->now);
  const UnixMillis next =
      std::min(planner.cluster().NextDueTime(now),
               std::max(now + 1, planner.reviews().NextOwedFill(planner.cluster())));
  return next == kUnlimited ? absl::InfiniteFuture() : absl::FromUnixMillis(next);
}

Summary Scheduler::GetSummary() const {
  const Lock lock(state_->mutex);
  return state_->reporter.Summarize();
}

std::vector<ServerStatus> Scheduler::ListServers() const {
  const Lock lock(state_->mutex);
  std::vector<ServerStatus> servers;
  for (const auto& [name, slot] : state_->planner.cluster().servers().in_order()) {
    servers.push_back(state_->reporter.DescribeServer(slot));
  }
  return servers;
}

std::vector<FrameworkStatus> Scheduler::ListFrameworks() const {
  const Lock lock(state_->mutex);
  std::vector<FrameworkStatus> frameworks;
  for (const auto& [name, slot] : state_->planner.cluster().frameworks().in_order()) {
    frameworks.push_back(state_->reporter.DescribeFramework(slot, state_->now));
  }
  return frameworks;
}

std::vector<QueueStatus> Scheduler::ListQueues() const {
  const Lock lock(state_->mutex);
  return state_->reporter.DescribeQueues(state_->now);
}

absl::StatusOr<FrameworkStatus> Scheduler::GetFramework(std::string_view name) const {
  const Lock lock(state_->mutex);
  const FrameworkSlot slot = state_->planner.cluster().frameworks().Find(name);
  if (slot == kNoSlot) return NoSuchFramework("name", name);
  return state_->reporter.DescribeFramework(slot, state_->now);
}

std::vector<WindowStatus> Scheduler::ListWindows() const {
  const Lock lock(state_->mutex);
  return state_->reporter.DescribeWindows(state_->now);
}

std::vector<Reservation> Scheduler::ListReservations() const {
  const Lock lock(state_->mutex);
  return state_->reporter.Reservations();
}

std::vector<Task> Scheduler::ListTasks(std::string_view framework, std::string_view server) const {
  const Lock lock(state_->mutex);
  const Cluster& cluster = state_->planner.cluster();
  std::vector<Task> tasks;
  for (const TaskId id : state_->reporter.FindTasks(framework, server, 0, cluster.tasks().size())) {
    tasks.push_back(Describe(cluster, id));
  }
  return tasks;
}

absl::StatusOr<Explanation> Scheduler::Explain(std::string_view framework) const {
  Explanation explanation;
  ReallocationTrial trial;
  {
    const Lock lock(state_->mutex);
    const FrameworkSlot slot = state_->planner.cluster().frameworks().Find(framework);
    if (slot == kNoSlot) return NoSuchFramework("framework", framework);
    explanation = state_->reporter.Explain(slot, state_->now, &trial);
  }
  trial.Run(explanation.advice);
  return explanation;
}

}  // namespace fairfill
