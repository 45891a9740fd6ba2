#include "server/pipeline/periodic_tasks.h"

#include "base/errors.h"
#include "server/logging/log.h"

namespace fairfill::server {
namespace {

constexpr absl::Duration kRecoveryPause = absl::Milliseconds(500);
constexpr absl::Duration kShortestPause = absl::Milliseconds(300);  // A few ticks.
// Following the clock is a large commit. If the store refuses it, smaller ones may still pass.
constexpr absl::Duration kPauseAfterFailedClockStep = absl::Minutes(1);

}  // namespace

absl::Status PeriodicTaskOptions::ReadInitialClusterIfNew(Revision revision) {
  if (revision > 0 || initial_cluster || !read_initial_cluster) return absl::OkStatus();
  FAIRFILL_ASSIGN_OR_RETURN(ClusterSpec spec, read_initial_cluster());
  initial_cluster = std::make_shared<const ClusterSpec>(std::move(spec));
  return absl::OkStatus();
}

void PeriodicTasks::Prepare(absl::Time now, absl::Duration busy, absl::Duration clock_correction) {
  if (!committer_.fault().ok() && now >= next_recovery_) {
    next_recovery_ = now + kRecoveryPause;
    fill_.revision.reset();
    initial_cluster_tried_ = false;
    committer_.Recover();
  }
  if (committer_.fault().ok() && now >= next_clock_check_) {
    committer_.FollowClock(clock_correction, now);
    if (!committer_.fault().ok()) next_clock_check_ = now + kPauseAfterFailedClockStep;
  }
  if (!committer_.fault().ok()) return;
  if (options_.initial_cluster && committer_.revision() == 0 &&
      !std::exchange(initial_cluster_tried_, true)) {
    Run("Apply", Apply{*options_.initial_cluster}, now);
  }
  const absl::Time last_batch = std::exchange(last_served_, now);
  const absl::Duration pause = now - last_batch;
  const absl::Duration down = pause - busy >= kShortestPause ? pause - busy : absl::ZeroDuration();
  if (pause >= kShortestPause) committer_.ExtendLeases(last_batch, pause, down);
}

Write PeriodicTasks::MakeWrite(const char* method, Command command) {
  const auto report = [this, method](const absl::StatusOr<std::string>& reply) {
    if (reply.ok() || reply.status().message() == last_error_) return;
    last_error_ = std::string(reply.status().message());
    Log(LogLevel::kWarning, "automatic write failed", {{"method", method}, {"error", last_error_}});
  };
  return {.method = method,
          .caller = kInternalCaller,
          .is_internal = true,
          .action = std::move(command),
          .finish = report};
}

bool PeriodicTasks::Run(const char* method, Command command, absl::Time now) {
  const Plan* plan = committer_.Stage(MakeWrite(method, std::move(command)), now);
  return plan != nullptr && plan->more;
}

void PeriodicTasks::StageLong(const char* method, Command command, LongTask& task, absl::Time now) {
  task = {.is_staged = true, .revision = committer_.revision()};
  Write write = MakeWrite(method, std::move(command));
  write.encode_reply = [&task](const Outcome& outcome) {
    task.goes_on = outcome.plan.more;
    task.revision = outcome.revision;
    return EncodedReply();
  };
  write.finish = [&task, report = write.finish](const absl::StatusOr<std::string>& reply) {
    report(reply);
    task.is_staged = false;
    task.was_refused = !reply.ok();
  };
  if (side_planner_ != nullptr) return side_planner_->Stage(std::move(write), now);
  committer_.Stage(std::move(write), now);
}

bool PeriodicTasks::IsFillDue(absl::Time now) const {
  const WritePlanner& planner = committer_.planner();
  if (fill_.goes_on || fill_.revision != committer_.revision()) return true;
  return !fill_.was_refused &&
         planner.reviews().IsFillOwed(planner.cluster(),
                                      absl::ToUnixMillis(committer_.TimeOfDay(now)));
}

bool PeriodicTasks::Stage(absl::Time now) {
  if (!committer_.fault().ok()) return false;
  if (now >= next_tick_) next_tick_ = Run("Tick", Tick{}, now) ? now : now + kTickPeriod;
  if (!reallocation_.is_staged && (reallocation_.goes_on || now >= next_reallocation_)) {
    next_reallocation_ = now + options_.reallocate_every;
    StageLong("Reallocate", options_.reallocation, reallocation_, now);
  }
  if (options_.auto_allocate && !fill_.is_staged && IsFillDue(now))
    StageLong("Allocate", Allocate{}, fill_, now);
  return fill_.goes_on || next_tick_ <= now || reallocation_.goes_on;
}

}  // namespace fairfill::server
