#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>

#include <sstream>

#include "client/command/output/cluster_view.h"
#include "client/command/output/device_view.h"
#include "client/command/output/queue_view.h"

namespace fairfill::cli {
namespace {

using testing::ContainsRegex;

template <typename Message>
Message FromText(const std::string& text) {
  Message message;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &message));
  return message;
}

TEST(QueueViewTest, AChildFollowsItsParentAndTroubleIsNoted) {
  std::ostringstream out;
  PrintQueues(
      out,
      {FromText<v1::QueueStatus>(R"(queue {name: "a" weight: "2" guarantee {key: "gpu" value: "8"}}
                     waiting {key: "gpu" value: "4"} waiting_tasks: 2 guarantee_unmet: true)"),
       FromText<v1::QueueStatus>(
           R"(queue {name: "a-b" weight: "1"} guarantee_overcommitted: true)"),
       FromText<v1::QueueStatus>(
           R"(queue {name: "a/x" weight: "1" limit {key: "gpu" value: "0"}})")},
      /*all=*/false);
  EXPECT_EQ(out.str(), R"(
QUEUE  WEIGHT  GUARANTEE  LIMIT  TASKS  USED  FAIR SHARE  WAITING         NOTE
a           2  gpu=8                 0  -     -           2 tasks: gpu=4  guarantee unmet
  a/x       1             gpu=0      0  -     -
a-b         1                        0  -     -                           guarantees exceed the cluster
)");
}

TEST(QueueViewTest, AllShowAControlOverPreemptionThatOneSets) {
  std::ostringstream out;
  PrintQueues(out,
              {FromText<v1::QueueStatus>(R"(queue {name: "a" weight: "1" priority: -2})"),
               FromText<v1::QueueStatus>(
                   R"(queue {name: "b" weight: "1" preempt_within: PREEMPT_WITHIN_NONE})")},
              /*all=*/false);
  EXPECT_EQ(out.str(), R"(
QUEUE  WEIGHT  PRIORITY  PREEMPT WITHIN  TASKS  USED  FAIR SHARE
a           1        -2  share               0  -     -
b           1         0  none                0  -     -
)");
}

TEST(DeviceViewTest, ShowsEachUnitOrCountsThem) {
  const auto status = FromText<v1::ServerStatus>(R"(server {capacity {key: "gpu" value: "4"}}
      device_use {key: "gpu" value {used: ["1", "0.6", "0", "1.2", "0", "0.5"]}})");
  EXPECT_EQ(DescribeEachUnit(status), "gpu=[1 0.6 0 1.2 | 0 0.5]");
  UnitCounts counts;
  counts.Add(status);
  counts.Add(status);
  EXPECT_EQ(counts.Describe(), "gpu: 2 free, 2 in part, 2 full, 4 over-full");
}

TEST(DeviceViewTest, APairListsItsTasksByUnits) {
  Placements placements;
  placements.Add("f", "s", 1, nullptr, {{"gpu", {2, 3}}});
  placements.Add("f", "s", 2, nullptr, {{"gpu", {0, 1}}});
  placements.Add("f", "s", 3, nullptr, {{"gpu", {2, 3}}});
  std::ostringstream out;
  JsonWriter json(out);
  placements.WriteJson(json);
  EXPECT_EQ(out.str(), R"([{"framework":"f","server":"s","tasks":3,"task_ids":[1,2,3],"devices":[)"
                       R"({"indexes":{"gpu":[0,1]},"tasks":1,"task_ids":[2]},)"
                       R"({"indexes":{"gpu":[2,3]},"tasks":2,"task_ids":[1,3]}]}])"
                       "\n");
  placements.PrintTable(out, "TASKS", /*all=*/false);
  EXPECT_THAT(out.str(), ContainsRegex("\nf +s +1 +2 +gpu=0,1\nf +s +2 +1,3 +gpu=2,3\n"));
}

}  // namespace
}  // namespace fairfill::cli
