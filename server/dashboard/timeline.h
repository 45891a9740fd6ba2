#pragma once

#include <chrono>
#include <deque>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

namespace fairfill::server {

// The last hour, in memory. Thread-safe.
class Timeline {
 public:
  // Not the wall clock, which may step and would then put the points out of order.
  using Clock = std::chrono::steady_clock;

  static constexpr std::chrono::seconds kPeriod{5};
  static constexpr std::size_t kMostPoints = 720;

  struct Point {
    Clock::time_point time;
    std::optional<double> fraction_served = {};
    double jain_index = 1;
    double evictions = 0;                    // Since the service started.
    std::map<std::string, double> use = {};  // Used over capacity, by resource.
  };

  void Add(Point point) {
    const std::lock_guard lock(mutex_);
    if (points_.size() == kMostPoints) points_.pop_front();
    points_.push_back(std::move(point));
  }

  // Oldest first.
  std::vector<Point> points() const {
    const std::lock_guard lock(mutex_);
    return {points_.begin(), points_.end()};
  }

 private:
  mutable std::mutex mutex_;
  std::deque<Point> points_;
};

}  // namespace fairfill::server
