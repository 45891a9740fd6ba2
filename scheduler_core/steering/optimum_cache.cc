#include "scheduler_core/steering/optimum_cache.h"

#include <algorithm>
#include <cstdlib>

namespace fairfill {
namespace {

// Packing cannot be cancelled, and its cost is servers times frameworks.
constexpr std::int64_t kMostPairs = 50'000'000;

// The solver rests after a failure, twice as long after each in a row.
constexpr UnixMillis kFirstPause = 60'000;
constexpr UnixMillis kLongestPause = 32 * kFirstPause;

constexpr UnixMillis kBetweenRefreshes = 1000;

bool IsQuickToSolve(const Cluster& cluster) {
  return cluster.servers().size() + cluster.frameworks().size() < 500;
}

std::int64_t PairsOf(const Cluster& cluster) {
  return cluster.active_servers() * static_cast<std::int64_t>(cluster.frameworks().size());
}

}  // namespace

OptimumCache OptimumCache::OnlyWith(std::shared_ptr<const SolvedOptimum> optimum) {
  const auto refuse = [](const auto&... /*arguments*/) -> absl::StatusOr<Optimum> {
    return absl::UnavailableError("a copy has no solver");
  };
  return OptimumCache({.solver = refuse}, std::move(optimum));
}

std::shared_ptr<const SolvedOptimum> OptimumCache::OptimumFor(Draft& draft,
                                                              SolvedOptimum::Fit least) {
  const Cluster& cluster = draft.cluster();
  if (PairsOf(cluster) > kMostPairs) return nullptr;
  if (listed_epoch_ != cluster.server_epoch()) ListServers(cluster);
  if (current_ && current_->FitTo(cluster, servers_) >= least) return current_;

  std::shared_ptr<const SolvedOptimum> optimum = Solve(cluster, draft.now());
  if (awaits_side_solve()) draft.plan().more = true;
  if (!optimum) return nullptr;
  draft.OnUndo([this, before = current_](Cluster&) { current_ = before; });
  current_ = optimum;
  return optimum;
}

std::shared_ptr<const SolvedOptimum> OptimumCache::Recent(const Cluster& cluster, UnixMillis now) {
  if (!refreshes_ || !current_ || PairsOf(cluster) > kMostPairs || IsQuickToSolve(cluster))
    return nullptr;
  if (listed_epoch_ != cluster.server_epoch()) ListServers(cluster);
  if (refresh_.valid() && refresh_.wait_for(std::chrono::seconds(0)) == std::future_status::ready) {
    std::shared_ptr<const SolvedOptimum> solved = Keep(refresh_.get(), cluster, now);
    // One that was solved at once meanwhile may be the newer.
    if (solved && solved->HasServers(servers_) &&
        solved->FitTo(cluster, servers_) >= current_->FitTo(cluster, servers_)) {
      current_ = std::move(solved);
      servers_ = current_->servers();
    }
    last_refresh_check_ = now;
  }
  if (!refresh_.valid() &&
      (!last_refresh_check_ || std::abs(now - *last_refresh_check_) >= kBetweenRefreshes)) {
    last_refresh_check_ = now;
    if (!IsResting(cluster, now) && current_->FitTo(cluster, servers_) == SolvedOptimum::Fit::kNone)
      refresh_ = std::async(std::launch::async, SolverFor(cluster));
  }
  return current_->HasServers(servers_) && !failure_ ? current_ : nullptr;
}

void OptimumCache::ListServers(const Cluster& cluster) {
  listed_epoch_ = cluster.server_epoch();
  slots_.clear();
  ranks_.assign(cluster.servers().slot_count(), kNoSlot);
  std::vector<std::shared_ptr<const Server>> servers;
  for (const auto& [name, slot] : cluster.servers().in_order()) {
    if (!cluster.server(slot).active) continue;
    ranks_[slot] = slots_.size();
    slots_.push_back(slot);
    servers.push_back(cluster.server(slot).spec);
  }
  servers_ = std::make_shared<const ServerList::element_type>(std::move(servers));
  if (current_ && current_->HasServers(servers_)) servers_ = current_->servers();
}

std::function<SolvedOptimum::Result()> OptimumCache::SolverFor(const Cluster& cluster) const {
  return SolvedOptimum::Solver(cluster, servers_, solver_, timer_ ? timer_() : nullptr);
}

std::shared_ptr<const SolvedOptimum> OptimumCache::Solve(const Cluster& cluster, UnixMillis now) {
  if (last_solved_ && last_solved_->FitTo(cluster, servers_) == SolvedOptimum::Fit::kExact) {
    return last_solved_;
  }
  if (IsResting(cluster, now)) return nullptr;
  if (side_solve_ != nullptr && side_solve_->result) {
    const SolvedOptimum::Result& solved = *side_solve_->result;
    if (!solved.ok() ||
        ((*solved)->HasServers(servers_) && !(*solved)->HasLostOneWhoWaits(cluster)))
      return Keep(solved, cluster, now);
  } else if (side_solve_ != nullptr && !IsQuickToSolve(cluster)) {
    side_solve_->solver = SolverFor(cluster);
    return nullptr;
  }
  return Keep(SolverFor(cluster)(), cluster, now);
}

bool OptimumCache::IsResting(const Cluster& cluster, UnixMillis now) const {
  return failure_ && std::abs(now - failure_->time) < failure_->pause &&
         2 * PairsOf(cluster) >= failure_->pairs;
}

std::shared_ptr<const SolvedOptimum> OptimumCache::Keep(const SolvedOptimum::Result& solved,
                                                        const Cluster& cluster, UnixMillis now) {
  if (!solved.ok()) {
    const UnixMillis pause = failure_ ? std::min(2 * failure_->pause, kLongestPause) : kFirstPause;
    failure_ = Failure{now, pause, PairsOf(cluster)};
    return nullptr;
  }
  failure_.reset();
  last_solved_ = *solved;
  return last_solved_;
}

}  // namespace fairfill
