#include "server/dashboard/read_budget.h"

#include <gtest/gtest.h>

namespace fairfill::server {
namespace {

using std::chrono::milliseconds;

// How long a reader that never rests gets to read in an hour, if each read takes `cost`.
milliseconds TimeGiven(milliseconds cost) {
  ReadBudget budget;
  milliseconds given(0);
  const ReadBudget::Clock::time_point start(std::chrono::hours(5));
  for (auto now = start; now < start + std::chrono::hours(1); now += cost) {
    if (!budget.Allows(now)) continue;
    budget.Spend(now, now + cost);
    given += cost;
  }
  return given;
}

TEST(ReadBudget, GivesATenthOfTheTime) {
  EXPECT_NEAR(TimeGiven(milliseconds(20)).count(), 361'000, 100);
  EXPECT_NEAR(TimeGiven(milliseconds(3000)).count(), 361'000, 3000);
}

TEST(ReadBudget, AllowsABurstAndThenRests) {
  ReadBudget budget;
  const ReadBudget::Clock::time_point start(std::chrono::hours(5));
  budget.Spend(start, start + milliseconds(900));
  EXPECT_TRUE(budget.Allows(start + milliseconds(900)));
  budget.Spend(start + milliseconds(900), start + milliseconds(2000));
  EXPECT_FALSE(budget.Allows(start + milliseconds(9000)));
  EXPECT_TRUE(budget.Allows(start + milliseconds(11'000)));
}

}  // namespace
}  // namespace fairfill::server
