#include "server/pipeline/chores.h"

#include "server/logging/log.h"

namespace fairfill::server {
namespace {

constexpr absl::Duration kRecoveryPause = absl::Milliseconds(500);
constexpr absl::Duration kShortestStall = absl::Milliseconds(300);  // A few ticks.

}  // namespace

void Chores::Prepare(absl::Time now, absl::Duration busy) {
  if (!committer_.fault().ok() && now >= next_recovery_) {
    next_recovery_ = now + kRecoveryPause;
    filled_revision_.reset();
    initial_cluster_tried_ = false;
    committer_.Recover();
  }
  if (!committer_.fault().ok()) return;
  if (options_.initial_cluster && committer_.revision() == 0 &&
      !std::exchange(initial_cluster_tried_, true)) {
    Run("Apply", Apply{*options_.initial_cluster}, now);
  }
  const absl::Time last_batch = std::exchange(last_served_, now);
  const absl::Duration pause = now - last_batch;
  const absl::Duration down = pause - busy >= kShortestStall ? pause - busy : absl::ZeroDuration();
  if (pause >= kShortestStall) committer_.leases().MakeUpFor(last_batch, pause, down);
}

bool Chores::Run(const char* method, Command command, absl::Time now) {
  const auto report = [this, method](const absl::StatusOr<std::string>& reply) {
    if (reply.ok() || reply.status().message() == last_error_) return;
    last_error_ = std::string(reply.status().message());
    Log(LogLevel::kWarning, "automatic write failed", {{"method", method}, {"error", last_error_}});
  };
  const Plan* plan = committer_.Stage({.method = method,
                                       .caller = "fairfilld",
                                       .is_chore = true,
                                       .action = std::move(command),
                                       .finish = report},
                                      now);
  return plan != nullptr && plan->more;
}

bool Chores::Stage(absl::Time now) {
  if (!committer_.fault().ok()) return false;
  if (now >= next_tick_) next_tick_ = Run("Tick", Tick{}, now) ? now : now + kTickPeriod;
  if (now >= next_reallocation_) {
    next_reallocation_ =
        Run("Reallocate", Reallocate{}, now) ? now : now + options_.reallocate_every;
  }
  bool fill_goes_on = false;
  if (options_.auto_allocate && filled_revision_ != committer_.revision()) {
    fill_goes_on = Run("Allocate", Allocate{}, now);
    if (!fill_goes_on) filled_revision_ = committer_.revision();
  }
  return fill_goes_on || next_tick_ <= now || next_reallocation_ <= now;
}

}  // namespace fairfill::server
