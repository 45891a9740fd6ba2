// An index that has lived through changes of servers answers as a new one does.

#include "scheduler_core/placement/server_index.h"

#include <gtest/gtest.h>

#include <random>

#include "absl/strings/str_cat.h"

namespace fairfill::test {
namespace {

using Goal = ServerIndex::Goal;

class AgedIndex : public testing::TestWithParam<Goal> {
 protected:
  static constexpr int kNames = 400;

  AgedIndex() {
    for (int i = 0; i < kNames; ++i) ChangeAServer();
    for (const char* selector : {"", "zone=0", "zone!=0", "zone=none"}) {
      for (const Milli cpu : {1000, 3000}) {
        cluster_.PutFramework(
            std::make_shared<const Framework>(Framework{.name = absl::StrCat("job", cpu, selector),
                                                        .demand = {{"cpu", cpu}, {"memory", 2000}},
                                                        .selector = selector}),
            0);
      }
    }
  }

  // Few sizes, so that names often decide.
  void ChangeAServer() {
    const std::string name = absl::StrCat("s", random_() % kNames);
    const ServerSlot slot = cluster_.servers().Find(name);
    if (slot != kNoSlot && random_() % 3 == 0) return cluster_.RemoveServer(slot);
    const auto amount = [&] { return static_cast<Milli>(1000 * (1 + random_() % 4)); };
    Server server = {
        name, {{"cpu", amount()}, {"memory", amount()}}, {{"zone", absl::StrCat(random_() % 8)}}};
    if (random_() % 500 == 0) server.capacity[absl::StrCat("disk", random_() % 4)] = 1000;
    server.state = random_() % 5 == 0 ? ServerState::kCordoned : ServerState::kActive;
    cluster_.PutServer(std::make_shared<const Server>(std::move(server)));
  }

  void ExpectSameAnswers(ServerIndex& fresh, const ShapeEntry& shape) {
    const std::vector<ServerSlot> few(fresh.active().rbegin(), fresh.active().rbegin() + 12);
    for (const Goal goal : {Goal::kFirst, GetParam()}) {
      EXPECT_EQ(aged_.Find(shape, goal, &few), fresh.Find(shape, goal, &few));
      EXPECT_EQ(aged_.Find(shape, goal), fresh.Find(shape, goal));
    }
    EXPECT_EQ(cluster_.servers().Sorted(aged_.FindAll(shape)),
              cluster_.servers().Sorted(fresh.FindAll(shape)));
  }

  std::mt19937_64 random_{1};
  Cluster cluster_;
  ServerIndex aged_{cluster_, GetParam()};
};

TEST_P(AgedIndex, AnswersAsANewOne) {
  for (int step = 0; step < 600 && !HasFailure(); ++step) {
    SCOPED_TRACE(step);
    // Now and then there are more changes than the cluster lists.
    for (int changes = step % 200 == 199 ? 600 : 1; changes > 0; --changes) ChangeAServer();
    for (const ServerSlot slot : cluster_.changed().touched.Take()) aged_.Refresh(slot);
    ServerIndex fresh(cluster_, GetParam());
    ExpectSameAnswers(fresh, cluster_.ShapeOf(random_() % cluster_.frameworks().size()));
    if (step % 150 == 149) {
      EXPECT_EQ(aged_.active(), fresh.active());
    }
  }
}

INSTANTIATE_TEST_SUITE_P(EveryGoal, AgedIndex,
                         testing::Values(Goal::kMostFree, Goal::kMostCapacity, Goal::kBestFit));

}  // namespace
}  // namespace fairfill::test
