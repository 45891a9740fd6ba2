#include "server/optimum/tracker.h"

#include <cmath>

#include "fairfill/optimum.h"
#include "server/logging/log.h"
#include "server/pipeline/observer.h"

namespace fairfill::server {
namespace {

constexpr Seconds kShortestPause{1};
constexpr int kPausePerWork = 9;
constexpr Seconds kFirstPauseAfterFailure{5};
constexpr Seconds kLongestPauseAfterFailure{1800};

}  // namespace

std::optional<double> KnownOptimum::TasksOf(const FrameworkStatus& status) const {
  const auto found = tasks.find(status.framework->name);
  return found == tasks.end() ? std::nullopt : std::optional(found->second);
}

std::optional<double> KnownOptimum::RatioOf(const FrameworkStatus& status) const {
  const double optimal = TasksOf(status).value_or(0);
  if (optimal == 0) return std::nullopt;
  const double ratio = static_cast<double>(status.tasks) / optimal;
  return std::isfinite(ratio) ? std::optional(ratio) : std::nullopt;
}

OptimumTracker::OptimumTracker(Replica& replica, Solver& solver, bool runs)
    : replica_(replica), solver_(solver) {
  if (runs) {
    thread_ = std::thread([this] { Loop(); });
  } else {
    latest_.error = "the service runs with --no-background-optimum";
  }
}

OptimumTracker::~OptimumTracker() {
  Stop();
  if (thread_.joinable()) thread_.join();
}

OptimumTracker::Latest OptimumTracker::latest() const {
  const std::lock_guard lock(mutex_);
  return latest_;
}

void OptimumTracker::Stop() {
  const std::lock_guard lock(mutex_);
  stopping_ = true;
  stop_.notify_all();
}

void OptimumTracker::Loop() {
  for (Seconds back_off{}; !stopping_;) {
    const Stopwatch stopwatch;
    back_off = Refresh()
                   ? Seconds()
                   : std::clamp(2 * back_off, kFirstPauseAfterFailure, kLongestPauseAfterFailure);
    const Seconds pause = std::max({kShortestPause, kPausePerWork * stopwatch.elapsed(), back_off});
    std::unique_lock lock(mutex_);
    stop_.wait_for(lock, pause, [this] { return stopping(); });
  }
}

bool OptimumTracker::Refresh() {
  Latest next = latest();
  std::optional<SpecSnapshot> snapshot;
  replica_.Read([&](const Replica::View& view) {
    if (solved_ && view.state.revision == next.revision) return;
    next.revision = view.state.revision;
    snapshot.emplace(view.cluster());
  });
  if (!snapshot) return true;
  const bool is_settled = snapshot == solved_ || Solve(snapshot->ToSpec(), next);
  solved_ = is_settled ? std::move(snapshot) : std::nullopt;
  const std::lock_guard lock(mutex_);
  latest_ = next;
  return is_settled;
}

bool OptimumTracker::Solve(const ClusterSpec& spec, Latest& next) const {
  // Without frameworks there is nothing to start a process for.
  const absl::StatusOr<Optimum> optimum =
      spec.frameworks.empty() ? Optimum()
                              : solver_.SolveForMetrics(spec, [this] { return stopping(); });
  const std::string error(optimum.status().message());
  const bool is_new = std::exchange(next.error, error) != error;
  next.optimum = nullptr;
  if (absl::IsInternal(optimum.status())) return false;  // The solver has logged it.
  if (!optimum.ok()) {
    if (is_new && !stopping())
      Log(LogLevel::kWarning, "no optimum for the metrics", {{"error", error}});
    return true;
  }
  KnownOptimum known = {{}, optimum->gap, optimum->approximate};
  for (std::size_t f = 0; f < spec.frameworks.size(); ++f) {
    known.tasks[spec.frameworks[f].name] = optimum->tasks[f];
  }
  next.optimum = std::make_shared<const KnownOptimum>(std::move(known));
  return true;
}

}  // namespace fairfill::server
