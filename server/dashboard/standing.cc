#include "server/dashboard/standing.h"

#include <algorithm>
#include <limits>
#include <tuple>

namespace fairfill::server {
namespace {

// Without a due, share over weight decides.
auto Rank(const Served& served) {
  const FrameworkStatus& status = served.status;
  return std::tuple(!served.is_short(),
                    served.ratio().value_or(std::numeric_limits<double>::infinity()),
                    status.waiting_tasks == 0,
                    status.dominant_share / static_cast<double>(status.framework->weight));
}

Standing TakeStanding(const Replica::View& view, const OptimumTracker::Latest& dues) {
  Standing standing = {
      view.state.revision, view.reporter.policy().name, view.reporter.Summarize(), {}, dues};
  for (const auto& [name, slot] : view.cluster().frameworks().in_order()) {
    const FrameworkStatus status = view.reporter.DescribeFramework(slot);
    standing.frameworks.push_back(
        {status, dues.optimum ? dues.optimum->TasksOf(status) : std::nullopt});
  }
  return standing;
}

}  // namespace

std::optional<double> Served::ratio() const {
  if (!due || *due <= 0) return std::nullopt;
  return static_cast<double>(status.tasks) / *due;
}

bool Served::is_short() const {
  constexpr double kEnough = 0.8;
  constexpr double kWholeTask = 0.999;  // The solver may fall just short of a whole number.
  const auto tasks = static_cast<double>(status.tasks);
  return due && status.waiting_tasks > 0 && tasks < kEnough * *due && *due - tasks >= kWholeTask;
}

std::optional<double> Standing::FractionServed() const {
  double judged = 0;
  double short_of_due = 0;
  for (const Served& served : frameworks) {
    judged += served.ratio() ? 1 : 0;
    short_of_due += served.is_short() ? 1 : 0;
  }
  return judged > 0 ? std::optional(1 - short_of_due / judged) : std::nullopt;
}

std::shared_ptr<const Standing> Standings::Latest() {
  const std::lock_guard lock(mutex_);
  const OptimumTracker::Latest dues = optimum_.latest();
  const bool same_dues =
      latest_ && dues.optimum == latest_->dues.optimum && dues.revision == latest_->dues.revision;
  std::optional<Standing> fresh =
      replica_.Read([&](const Replica::View& view) -> std::optional<Standing> {
        if (same_dues && view.position == position_) return std::nullopt;
        position_ = view.position;
        return TakeStanding(view, dues);
      });
  if (fresh) {
    std::stable_sort(fresh->frameworks.begin(), fresh->frameworks.end(),
                     [](const Served& a, const Served& b) { return Rank(a) < Rank(b); });
    latest_ = std::make_shared<const Standing>(*std::move(fresh));
  }
  return latest_;
}

}  // namespace fairfill::server
