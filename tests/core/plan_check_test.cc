// Faults planted in a plan are caught before it is committed.

#include <gmock/gmock.h>

#include "tests/core/planner_checks.h"
#include "tests/support/dump.h"

namespace fairfill::test {
namespace {

class PlantedFault : public testing::Test {
 protected:
  static constexpr ServerSlot kCordoned = 0;  // In order of name.
  static constexpr ServerSlot kOpen = 1;
  static constexpr ServerSlot kTainted = 2;

  PlantedFault() {
    const Resources cpu = {{"cpu", 1000}};
    const ClusterSpec spec = {
        .servers = {{.name = "cordoned", .capacity = cpu, .state = ServerState::kCordoned},
                    {.name = "open",
                     .capacity = {{"cpu", 8000}, {"gpu", 2000}},
                     .devices = {"gpu"}},
                    {.name = "tainted", .capacity = cpu, .taints = {"dedicated=batch"}}},
        .frameworks = {{.name = "capped", .demand = cpu, .queue = "q"},
                       {.name = "card", .demand = {{"gpu", 600}}},
                       {.name = "gang", .demand = cpu, .min_tasks = 3},
                       {.name = "one", .demand = cpu, .max_tasks = 1},
                       {.name = "picky", .demand = cpu, .selector = "zone=a"},
                       {.name = "plain", .demand = cpu},
                       {.name = "protected", .demand = cpu, .preemptible = false},
                       {.name = "spread", .demand = cpu, .max_per_server = 1},
                       {.name = "young", .demand = cpu, .min_runtime = absl::Hours(1)}},
        .queues = {{.name = "q", .limit = cpu}}};
    RunToEnd(planner_, Apply{spec});
  }

  Assignment Tasks(const char* framework, std::int64_t count, ServerSlot server = kOpen) const {
    return {planner_.cluster().frameworks().Find(framework), server, count};
  }

  void ExpectRefusal(std::function<void(Draft&)> fault, const char* cause) {
    const std::string before = Dump(planner_.cluster());
    planner_.PlantFault(std::move(fault));
    const absl::Status status = planner_.Execute(Tick{}, {}).status();
    EXPECT_EQ(status.code(), absl::StatusCode::kInternal) << cause;
    EXPECT_THAT(std::string(status.message()), testing::HasSubstr(cause));
    EXPECT_EQ(Dump(planner_.cluster()), before);
  }

  void TearDown() override {
    EXPECT_FALSE(RunToEnd(planner_, Allocate{}).empty()) << "the planner must live on";
  }

  Planner planner_{std::make_unique<Cluster>(), {}};
};

TEST_F(PlantedFault, BreaksARuleWithAGrantOrAPromise) {
  const std::vector<std::pair<Assignment, const char*>> faults = {
      {Tasks("plain", 9), "overbooked"},
      {Tasks("capped", 2), "past the limit"},
      {Tasks("one", 2), "max_tasks"},
      {Tasks("spread", 2), "max_per_server"},
      {Tasks("picky", 1), "selector"},
      {Tasks("plain", 1, kTainted), "tolerations"},
      {Tasks("plain", 1, kCordoned), "cordoned"}};
  for (const auto& fault : faults) {
    ExpectRefusal([&](Draft& draft) { draft.Grant(fault.first); }, fault.second);
    ExpectRefusal([&](Draft& draft) { draft.Reserve(fault.first, ReservationKind::kHandover); },
                  fault.second);
  }
}

TEST_F(PlantedFault, OverbooksOneCard) {
  ExpectRefusal(
      [&](Draft& draft) {
        Assignment tasks = Tasks("card", 2);
        tasks.units.assign(2, {{draft.cluster().resources().Find("gpu"), 1}});
        draft.Grant(tasks);
      },
      "overbooked");
}

TEST_F(PlantedFault, TakesRoomThatIsReserved) {
  for (const ReservationKind kind : {ReservationKind::kHandover, ReservationKind::kHoldBack}) {
    ExpectRefusal(
        [&](Draft& draft) {
          draft.Reserve(Tasks("gang", 3), kind);
          draft.Grant(Tasks("plain", 6));
        },
        "reserved");
  }
}

TEST_F(PlantedFault, StartsAGangInPart) {
  ExpectRefusal([&](Draft& draft) { draft.Grant(Tasks("gang", 2)); }, "in part");
}

TEST_F(PlantedFault, EvictsAGangInPart) {
  RunToEnd(planner_, Adopt{{{"gang", "open", 3}}});
  ExpectRefusal([](Draft& draft) { draft.Evict(1, EndReason::kFairness); }, "in part");
}

TEST_F(PlantedFault, EvictsATaskThatIsProtected) {
  RunToEnd(planner_, Adopt{{{"protected", "open", 1}, {"young", "open", 1}}});
  for (const TaskId id : {1, 2})
    ExpectRefusal([&](Draft& draft) { draft.Evict(id, EndReason::kDrain); }, "that is protected");
}

TEST_F(PlantedFault, GivesAnIdTwice) {
  ExpectRefusal(
      [&](Draft& draft) {
        draft.Grant(Tasks("plain", 1));
        draft.plan().changes.push_back(draft.plan().changes.back());
      },
      "twice");
}

TEST_F(PlantedFault, IsNotSeenInWhatACallerReports) {
  RunToEnd(planner_, Adopt{{{"plain", "open", 9}, {"gang", "open", 1}, {"capped", "open", 2}}});
  EXPECT_EQ(planner_.cluster().tasks().size(), 12);
}

}  // namespace
}  // namespace fairfill::test
