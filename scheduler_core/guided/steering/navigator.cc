#include "scheduler_core/guided/steering/navigator.h"

#include <algorithm>
#include <cstdlib>

namespace fairfill {
namespace {

// Packing cannot be cancelled, and its cost is servers times frameworks.
constexpr std::int64_t kMostPairs = 50'000'000;

// The solver rests after a failure, twice as long after each in a row.
constexpr UnixMillis kFirstPause = 60'000;
constexpr UnixMillis kLongestPause = 32 * kFirstPause;

std::int64_t PairsOf(const Cluster& cluster) {
  return cluster.active_servers() * static_cast<std::int64_t>(cluster.frameworks().size());
}

}  // namespace

std::shared_ptr<const Course> Navigator::CourseFor(Draft& draft, Course::Fit least) {
  const Cluster& cluster = draft.cluster();
  if (PairsOf(cluster) > kMostPairs) return nullptr;
  if (listed_epoch_ != cluster.server_epoch()) ListServers(cluster);
  if (course_ && course_->FitTo(cluster, servers_) >= least) return course_;

  std::shared_ptr<const Course> course = Solve(cluster, draft.now());
  if (!course) return nullptr;
  draft.OnUndo([this, before = course_](Cluster&) { course_ = before; });
  course_ = course;
  return course;
}

void Navigator::ListServers(const Cluster& cluster) {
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
  if (course_ && course_->HasServers(servers_)) servers_ = course_->servers();
}

std::shared_ptr<const Course> Navigator::Solve(const Cluster& cluster, UnixMillis now) {
  if (last_solved_ && last_solved_->FitTo(cluster, servers_) == Course::Fit::kExact) {
    return last_solved_;
  }
  const bool resting = failure_ && std::abs(now - failure_->time) < failure_->pause;
  if (resting && 2 * PairsOf(cluster) >= failure_->pairs) return nullptr;

  const auto solved = Course::Solve(cluster, servers_, timer_ ? timer_() : nullptr);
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
