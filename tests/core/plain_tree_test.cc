// Known answers for the plain model's order among queues, where seeded clusters do not reach it.

#include <gtest/gtest.h>

#include "tests/support/plain_filler.h"

namespace fairfill::test {
namespace {

// Each queue gets a framework that wants two tasks. Returns the queues in the order of their
// grants.
std::vector<std::string> TurnsAmong(const std::vector<Queue>& queues) {
  ClusterSpec spec = {.servers = {{"s", {{"cpu", 100'000}}}}, .queues = queues};
  for (const Queue& queue : queues) {
    spec.frameworks.push_back(
        {.name = queue.name, .demand = {{"cpu", 1000}}, .max_tasks = 2, .queue = queue.name});
  }
  std::vector<std::string> turns;
  for (const Grant& grant : FillPlainly(spec, {}, {"rps-dsf"}).grants)
    turns.push_back(grant.framework);
  return turns;
}

TEST(PlainQueuePriority, ComesAfterGuaranteesAndBeforeShares) {
  EXPECT_EQ(TurnsAmong(
                {{"a"}, {.name = "b", .priority = 1}, {.name = "c", .guarantee = {{"cpu", 1000}}}}),
            (std::vector<std::string>{"c", "b", "b", "a", "a", "c"}));
}

TEST(PlainQueuePriority, OnlyBreaksTiesAmongThoseBelowTheirGuarantees) {
  const Resources two = {{"cpu", 2000}};
  EXPECT_EQ(
      TurnsAmong({{.name = "a", .guarantee = two}, {.name = "b", .guarantee = two, .priority = 1}}),
      (std::vector<std::string>{"b", "a", "b", "a"}));
}

TEST(PlainQueuePriority, IsZeroForTheOwnFrameworksOfAQueue) {
  EXPECT_EQ(TurnsAmong({{.name = "a", .priority = 5},
                        {.name = "a/high", .priority = 1},
                        {.name = "a/low", .priority = -1}}),
            (std::vector<std::string>{"a/high", "a/high", "a", "a", "a/low", "a/low"}));
}

}  // namespace
}  // namespace fairfill::test
