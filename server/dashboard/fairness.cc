#include "server/dashboard/fairness.h"

#include <algorithm>
#include <limits>
#include <tuple>

#include "absl/time/clock.h"

namespace fairfill::server {
namespace {

constexpr double kEnough = 0.8;

// Without an optimum, share over weight decides, and then the longer wait.
auto Rank(const FrameworkShare& share) {
  const FrameworkStatus& status = share.status;
  return std::tuple(!share.is_short(), status.waiting_tasks == 0,
                    share.ratio().value_or(std::numeric_limits<double>::infinity()),
                    status.dominant_share / static_cast<double>(status.framework->weight),
                    status.wait_start_time.value_or(absl::InfiniteFuture()));
}

// In plain order of name, "a-b" would come between "a" and "a/b".
bool IsEarlierInTree(const QueueShare& a, const QueueShare& b) {
  const auto rank = [](unsigned char letter) { return letter == '/' ? 0 : letter; };
  return std::ranges::lexicographical_compare(a.status.queue->name, b.status.queue->name, {}, rank,
                                              rank);
}

MilliTotal AmountIn(const ResourceSums& sums, const std::string& resource) {
  const auto found = sums.find(resource);
  return found == sums.end() ? 0 : found->second;
}

QueueShare ShareOf(QueueStatus status, const Summary& summary) {
  QueueShare share = {std::move(status)};
  double largest = 0;
  for (const ResourceTotal& total : summary.resources) {
    const MilliTotal used = AmountIn(share.status.used, total.name);
    const MilliTotal waiting = AmountIn(share.status.waiting, total.name);
    if (total.capacity == 0) continue;
    const double fraction =
        static_cast<double>(used + waiting) / static_cast<double>(total.capacity);
    if (fraction <= largest) continue;
    largest = fraction;
    share.resource = total.name;
    share.used = used;
    share.fair_share = AmountIn(share.status.fair_share, total.name);
    share.waiting = waiting;
  }
  return share;
}

FairnessReport MakeReport(const Replica::View& view, const OptimumTracker::Latest& optimum) {
  const absl::Time now = absl::Now();
  FairnessReport report = {
      view.state.revision, view.reporter.policy().name, view.reporter.Summarize(), {}, {}, optimum};
  for (QueueStatus& status : view.reporter.DescribeQueues(now))
    report.queues.push_back(ShareOf(std::move(status), report.summary));
  for (const auto& [name, slot] : view.cluster().frameworks().in_order()) {
    const FrameworkStatus status = view.reporter.DescribeFramework(slot, now);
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
  constexpr double kWholeTask = 0.999;  // The solver may fall just short of a whole number.
  const auto tasks = static_cast<double>(status.tasks);
  return optimal_tasks && status.waiting_tasks > 0 && tasks < kEnough * *optimal_tasks &&
         *optimal_tasks - tasks >= kWholeTask;
}

std::optional<double> QueueShare::ratio() const {
  if (fair_share <= 0) return std::nullopt;
  return static_cast<double>(used) / static_cast<double>(fair_share);
}

bool QueueShare::is_short() const {
  return waiting > 0 && ratio().value_or(1) < kEnough &&
         fair_share - used >= waiting / status.waiting_tasks;
}

bool FairnessReport::RatesQueues() const {
  return std::ranges::any_of(queues, [](const QueueShare& share) { return share.fair_share > 0; });
}

std::vector<Rating> FairnessReport::Ratings() const {
  std::vector<Rating> ratings;
  const auto add = [&](std::string_view name, const auto& share) {
    if (const std::optional<double> ratio = share.ratio())
      ratings.push_back({name, *ratio, share.is_short()});
  };
  if (RatesQueues()) {
    for (const QueueShare& share : queues) add(share.status.queue->name, share);
  } else {
    for (const FrameworkShare& share : frameworks) add(share.status.framework->name, share);
  }
  return ratings;
}

std::optional<double> FairnessReport::FractionServed() const {
  const std::vector<Rating> ratings = Ratings();
  if (ratings.empty()) return std::nullopt;
  const auto short_ones = std::ranges::count_if(ratings, &Rating::is_short);
  return 1 - static_cast<double>(short_ones) / static_cast<double>(ratings.size());
}

std::shared_ptr<const FairnessReport> FairnessCache::Latest() {
  const std::lock_guard lock(mutex_);
  if (latest_ && !budget_.Allows(ReadBudget::Clock::now())) return latest_;
  const OptimumTracker::Latest optimum = optimum_.latest();
  const bool same_optimum = latest_ && optimum.optimum == latest_->optimum.optimum &&
                            optimum.revision == latest_->optimum.revision;
  ReadBudget::Clock::time_point start;
  std::optional<FairnessReport> fresh =
      replica_.Read([&](const Replica::View& view) -> std::optional<FairnessReport> {
        if (same_optimum && view.position == position_) return std::nullopt;
        start = ReadBudget::Clock::now();
        position_ = view.position;
        return MakeReport(view, optimum);
      });
  if (fresh) {
    std::stable_sort(
        fresh->frameworks.begin(), fresh->frameworks.end(),
        [](const FrameworkShare& a, const FrameworkShare& b) { return Rank(a) < Rank(b); });
    std::sort(fresh->queues.begin(), fresh->queues.end(), IsEarlierInTree);
    latest_ = std::make_shared<const FairnessReport>(*std::move(fresh));
    budget_.Spend(start, ReadBudget::Clock::now());
  }
  return latest_;
}

}  // namespace fairfill::server
