#include "server/dashboard/timeline.h"

#include <gtest/gtest.h>

namespace fairfill::server {
namespace {

TEST(Timeline, KeepsOnlyTheLastHour) {
  Timeline timeline;
  const Timeline::Clock::time_point end(std::chrono::hours(3));
  for (Timeline::Clock::time_point time; time <= end; time += Timeline::kPeriod)
    timeline.Add({.time = time});

  const std::vector<Timeline::Point> points = timeline.points();
  EXPECT_EQ(points.size(), Timeline::kMostPoints);
  EXPECT_EQ(points.front().time, end - std::chrono::hours(1) + Timeline::kPeriod);
  EXPECT_EQ(points.back().time, end);
}

}  // namespace
}  // namespace fairfill::server
