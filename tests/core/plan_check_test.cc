// Faults planted in a plan are caught before it is committed.

#include <gmock/gmock.h>

#include "tests/core/planner_checks.h"
#include "tests/support/dump.h"

namespace fairfill::test {
namespace {

class PlantedFault : public testing::Test {
 protected:
  // In order of name.
  static constexpr FrameworkSlot kCapped = 0;
  static constexpr FrameworkSlot kCard = 1;
  static constexpr FrameworkSlot kGang = 2;
  static constexpr FrameworkSlot kPlain = 3;

  PlantedFault() {
    const ClusterSpec spec = {
        .servers = {{.name = "s", .capacity = {{"cpu", 8000}, {"gpu", 2000}}, .devices = {"gpu"}}},
        .frameworks = {{.name = "capped", .demand = {{"cpu", 1000}}, .queue = "q"},
                       {.name = "card", .demand = {{"gpu", 600}}},
                       {.name = "gang", .demand = {{"cpu", 1000}}, .min_tasks = 3},
                       {.name = "plain", .demand = {{"cpu", 1000}}}},
        .queues = {{.name = "q", .limit = {{"cpu", 1000}}}}};
    RunToEnd(planner_, Apply{spec});
  }

  void ExpectRefusal(std::function<void(Draft&)> fault, const char* cause) {
    const std::string before = Dump(planner_.cluster());
    planner_.PlantFault(std::move(fault));
    const absl::Status status = planner_.Execute(Tick{}, {}).status();
    EXPECT_EQ(status.code(), absl::StatusCode::kInternal);
    EXPECT_THAT(std::string(status.message()), testing::HasSubstr(cause));
    EXPECT_EQ(Dump(planner_.cluster()), before);
    EXPECT_FALSE(RunToEnd(planner_, Allocate{}).empty()) << "the planner must live on";
  }

  Planner planner_{std::make_unique<Cluster>(), {}};
};

TEST_F(PlantedFault, OverbooksAServer) {
  ExpectRefusal([](Draft& draft) { draft.Grant({kPlain, 0, 9}); }, "overbooked");
}

TEST_F(PlantedFault, OverbooksOneCard) {
  ExpectRefusal(
      [](Draft& draft) {
        const Units first = {{draft.cluster().resources().Find("gpu"), 1}};
        draft.Grant({kCard, 0, 2, {first, first}});
      },
      "overbooked");
}

TEST_F(PlantedFault, StartsAGangInPart) {
  ExpectRefusal([](Draft& draft) { draft.Grant({kGang, 0, 2}); }, "in part");
}

TEST_F(PlantedFault, PassesALimit) {
  ExpectRefusal([](Draft& draft) { draft.Grant({kCapped, 0, 2}); }, "past the limit");
}

TEST_F(PlantedFault, GivesAnIdTwice) {
  ExpectRefusal(
      [](Draft& draft) {
        draft.Grant({kPlain, 0, 1});
        draft.plan().changes.push_back(draft.plan().changes.back());
      },
      "twice");
}

TEST_F(PlantedFault, IsNotSeenInWhatACallerReports) {
  RunToEnd(planner_, Adopt{{{"plain", "s", 9}, {"gang", "s", 1}, {"capped", "s", 2}}});
  EXPECT_EQ(planner_.cluster().tasks().size(), 12);
}

}  // namespace
}  // namespace fairfill::test
