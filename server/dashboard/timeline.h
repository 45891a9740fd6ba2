#pragma once

#include <deque>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"

namespace fairfill::server {

// The last hour, in memory. Thread-safe.
class Timeline {
 public:
  static constexpr absl::Duration kPeriod = absl::Seconds(5);
  static constexpr std::size_t kMostPoints = 720;

  struct Point {
    absl::Time time;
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
