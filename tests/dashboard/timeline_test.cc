#include "server/dashboard/timeline.h"

#include <gtest/gtest.h>

namespace fairfill::server {
namespace {

TEST(Timeline, KeepsOnlyTheLastHour) {
  Timeline timeline;
  const absl::Time end = absl::UnixEpoch() + absl::Hours(3);
  for (absl::Time time = absl::UnixEpoch(); time <= end; time += Timeline::kPeriod)
    timeline.Add({.time = time});

  const std::vector<Timeline::Point> points = timeline.points();
  EXPECT_EQ(points.size(), Timeline::kMostPoints);
  EXPECT_EQ(points.front().time, end - absl::Hours(1) + Timeline::kPeriod);
  EXPECT_EQ(points.back().time, end);
}

}  // namespace
}  // namespace fairfill::server
