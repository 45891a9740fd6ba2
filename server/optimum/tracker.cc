#include "server/optimum/tracker.h"

#include <sys/resource.h>
#include <unistd.h>

#include <cmath>

#include "fairfill/optimum.h"
#include "server/logging/log.h"
#include "server/pipeline/observer.h"

namespace fairfill::server {
namespace {

constexpr Seconds kShortestPause{1};
constexpr int kPausePerWork = 9;
constexpr int kNiceness = 19;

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

OptimumTracker::~OptimumTracker() {
  Stop();
  thread_.join();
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
  while (!stopping_) {
    const Stopwatch stopwatch;
    Refresh();
    std::unique_lock lock(mutex_);
    stop_.wait_for(lock, std::max(kShortestPause, kPausePerWork * stopwatch.elapsed()),
                   [this] { return stopping(); });
  }
}

void OptimumTracker::Refresh() {
  Latest next = latest();
  std::optional<SpecSnapshot> snapshot;
  replica_.Read([&](const Replica::View& view) {
    if (solved_ && view.state.revision == next.revision) return;
    next.revision = view.state.revision;
    snapshot.emplace(view.cluster());
  });
  if (!snapshot) return;
  if (snapshot != solved_) {
    // On a thread of its own, since one of low priority must never hold the readers' lock.
    std::thread([&] {
      setpriority(PRIO_PROCESS, gettid(), kNiceness);
      Solve(snapshot->ToSpec(), next);
    }).join();
  }
  solved_ = std::move(snapshot);
  const std::lock_guard lock(mutex_);
  latest_ = next;
}

void OptimumTracker::Solve(const ClusterSpec& spec, Latest& next) const {
  const absl::StatusOr<Optimum> optimum =
      SolveOptimum(spec, {.cancelled = [this] { return stopping(); }});
  const std::string error(optimum.status().message());
  if (std::exchange(next.error, error) != error && !optimum.ok() && !stopping()) {
    Log(LogLevel::kWarning, "no optimum for the metrics", {{"error", error}});
  }
  next.optimum = nullptr;
  if (!optimum.ok()) return;
  KnownOptimum known = {{}, optimum->gap, optimum->approximate};
  for (std::size_t f = 0; f < spec.frameworks.size(); ++f) {
    known.tasks[spec.frameworks[f].name] = optimum->tasks[f];
  }
  next.optimum = std::make_shared<const KnownOptimum>(std::move(known));
}

}  // namespace fairfill::server
