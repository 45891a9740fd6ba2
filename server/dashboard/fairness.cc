#include "server/dashboard/fairness.h"

#include <algorithm>
#include <limits>
#include <tuple>

namespace fairfill::server {
namespace {

// Without an optimum, share over weight decides.
auto Rank(const FrameworkShare& share) {
  const FrameworkStatus& status = share.status;
  return std::tuple(!share.is_short(),
                    share.ratio().value_or(std::numeric_limits<double>::infinity()),
                    status.waiting_tasks == 0,
                    status.dominant_share / static_cast<double>(status.framework->weight));
}

FairnessReport MakeReport(const Replica::View& view, const OptimumTracker::Latest& optimum) {
  FairnessReport report = {
      view.state.revision, view.reporter.policy().name, view.reporter.Summarize(), {}, optimum};
  for (const auto& [name, slot] : view.cluster().frameworks().in_order()) {
    const FrameworkStatus status = view.reporter.DescribeFramework(slot);
    report.frameworks.push_back(
        {status, optimum.optimum ? optimum.optimum->TasksOf(status) : std::nullopt});
  }
  return report;
}

}  // namespace

std::optional<double> FrameworkShare::ratio() const {
  if (!optimal_tasks || *optimal_tasks <= 0) return std::nullopt;
  return static_cast<double>(status.tasks) / *optimal_tasks;
}

bool FrameworkShare::is_short() const {
  constexpr double kEnough = 0.8;
  constexpr double kWholeTask = 0.999;  // The solver may fall just short of a whole number.
  const auto tasks = static_cast<double>(status.tasks);
  return optimal_tasks && status.waiting_tasks > 0 && tasks < kEnough * *optimal_tasks &&
         *optimal_tasks - tasks >= kWholeTask;
}

std::optional<double> FairnessReport::FractionServed() const {
  double judged = 0;
  double short_frameworks = 0;
  for (const FrameworkShare& share : frameworks) {
    judged += share.ratio() ? 1 : 0;
    short_frameworks += share.is_short() ? 1 : 0;
  }
  return judged > 0 ? std::optional(1 - short_frameworks / judged) : std::nullopt;
}

std::shared_ptr<const FairnessReport> FairnessCache::Latest() {
  const std::lock_guard lock(mutex_);
  const OptimumTracker::Latest optimum = optimum_.latest();
  const bool same_optimum = latest_ && optimum.optimum == latest_->optimum.optimum &&
                            optimum.revision == latest_->optimum.revision;
  std::optional<FairnessReport> fresh =
      replica_.Read([&](const Replica::View& view) -> std::optional<FairnessReport> {
        if (same_optimum && view.position == position_) return std::nullopt;
        position_ = view.position;
        return MakeReport(view, optimum);
      });
  if (fresh) {
    std::stable_sort(
        fresh->frameworks.begin(), fresh->frameworks.end(),
        [](const FrameworkShare& a, const FrameworkShare& b) { return Rank(a) < Rank(b); });
    latest_ = std::make_shared<const FairnessReport>(*std::move(fresh));
  }
  return latest_;
}

}  // namespace fairfill::server
