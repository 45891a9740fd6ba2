#include <gmock/gmock.h>

#include <cmath>
#include <sstream>

#include "client/command/output/cluster_view.h"
#include "client/command/output/message_json.h"
#include "client/command/output/table.h"
#include "client/command/output/units.h"

namespace fairfill::cli {
namespace {

using testing::HasSubstr;
using testing::Not;

std::string Text(const Table& table) {
  std::ostringstream out;
  table.Print(out);
  return out.str();
}

template <typename Write>
std::string Json(const Write& write) {
  std::ostringstream out;
  JsonWriter json(out);
  write(json);
  return out.str();
}

TEST(TableTest, AlignsByDisplayWidthAndDropsEmptyColumns) {
  Table table({"NAME", "NOTE", ">TASKS"}, false);
  table.Add({"日本語", "", "7"});
  table.Add({"é", "", "1,000,000"});
  EXPECT_EQ(Text(table), "\nNAME        TASKS\n日本語          7\né       1,000,000\n");
}

TEST(TableTest, CellsCannotSteerTheTerminal) {
  Table table({"NAME"}, true);
  table.Add({"a\x1b[2J\r\n\xC2\x9B"});
  EXPECT_EQ(Text(table), "\nNAME\na\\x1b[2J\\x0d\\x0a\\xc2\\x9b\n");
}

TEST(TableTest, LeavesOutTheMiddleUnlessAllIsAskedFor) {
  for (const bool all : {false, true}) {
    Table table({"N"}, all);
    for (int i = 1; i <= 100; ++i) table.Add({std::to_string(i)});
    EXPECT_THAT(Text(table),
                HasSubstr(all ? "\n12\n13\n" : "\n12\n... 76 more; --all lists them\n89\n"));
  }
}

TEST(UnitsTest, ReadAsPeopleWriteThem) {
  EXPECT_EQ(Grouped(-1234567), "-1,234,567");
  EXPECT_EQ(Grouped(100), "100");
  EXPECT_EQ(Counted(1, "task"), "1 task");
  EXPECT_EQ(HumanAmount("memory", QuantityValue("1536Gi")), "1.5Ti");
  EXPECT_EQ(HumanAmount("memory", QuantityValue("3Ei")), "3Ei");
  EXPECT_EQ(HumanAmount("cpu", QuantityValue("0.001")), "0.001");
  EXPECT_EQ(HumanAmount("cpu", QuantityValue("6603000.4")), "6,603,000");
  EXPECT_EQ(HumanSeconds(59.99), "1m00s");
  EXPECT_EQ(HumanSeconds(90'000), "1d01h");
  EXPECT_EQ(IdRanges({1, 2, 3, 7, 9, 10}), "1-3,7,9-10");
}

TEST(JsonTest, EscapesTextAndNeverWritesNan) {
  EXPECT_EQ(Json([](JsonWriter& json) {
              json.BeginArray().String("\"é\\\n").String("\x1b\xFF").Number(NAN).Number(0.1);
              json.BeginObject().EndObject().Number(std::uint64_t{1} << 53U).EndArray();
            }),
            R"(["\"é\\\n","\\x1b\\xff",null,0.1,{},9007199254740992])"
            "\n");
}

TEST(JsonTest, MessagesKeepCountsAsNumbersAndQuantitiesAsStrings) {
  v1::ServerStatus status;
  status.mutable_server()->set_state(v1::SERVER_STATE_DRAINING);
  status.mutable_used()->insert({{"memory", "4Gi"}, {"cpu", "2"}});
  status.set_tasks(3);
  EXPECT_EQ(
      Json([&](JsonWriter& json) { WriteMessage(json, status); }),
      R"({"server":{"name":"","capacity":{},"labels":{},"taints":[],"state":"draining",)"
      R"("devices":[]},)"
      R"("used":{"cpu":"2","memory":"4Gi"},"unused":{},"tasks":3,"overfull":false,"device_use":{}})"
      "\n");
}

TEST(PlacementsTest, EachPairComesOnceAndInOrderWhateverItsEvictions) {
  v1::Eviction eviction;
  eviction.set_reason(v1::END_REASON_FULL_REALLOCATION);
  eviction.mutable_deadline_time()->set_seconds(60);
  Placements placements;
  placements.Add("b", "s", 3, &eviction);
  placements.Add("a", "t", 2);
  placements.Add("b", "s", 1);
  EXPECT_EQ(Json([&](JsonWriter& json) { placements.WriteJson(json); }),
            R"([{"framework":"a","server":"t","tasks":1,"task_ids":[2]},)"
            R"({"framework":"b","server":"s","tasks":2,"task_ids":[1,3],"revoked":[)"
            R"({"reason":"full_reallocation","for_framework":"",)"
            R"("deadline_time":"1970-01-01T00:01:00Z","task_ids":[3]}]}])"
            "\n");
}

TEST(PlacementsTest, AGroundTakesThePlaceOfTheReasonInWords) {
  for (const auto& [ground, words] : {std::pair(0, "fairness"),
                                      {1, "guarantee"},
                                      {2, "share"},
                                      {3, "queue priority"},
                                      {4, "job priority"},
                                      {99, "fairness"}}) {
    v1::Eviction eviction;
    eviction.set_reason(v1::END_REASON_FAIRNESS);
    eviction.set_for_framework("web");
    eviction.set_ground(static_cast<v1::EvictionGround>(ground));
    EXPECT_EQ(DescribeEviction(eviction), std::string(words) + ", for web");
  }
}

TEST(PlacementsTest, AGroundIsAKeyBesideTheReason) {
  v1::Eviction eviction;
  eviction.set_reason(v1::END_REASON_FAIRNESS);
  Placements placements;
  placements.Add("f", "s", 1, &eviction);
  eviction.set_ground(v1::EVICTION_GROUND_QUEUE_PRIORITY);
  placements.Add("f", "s", 2, &eviction);
  EXPECT_EQ(
      Json([&](JsonWriter& json) { placements.WriteJson(json); }),
      R"([{"framework":"f","server":"s","tasks":2,"task_ids":[1,2],"revoked":[)"
      R"({"reason":"fairness","for_framework":"","task_ids":[1]},)"
      R"({"reason":"fairness","for_framework":"","ground":"queue_priority","task_ids":[2]}]}])"
      "\n");
}

TEST(ClusterViewTest, GroupsLikeServersAndKeepsAnOddOneInSight) {
  ClusterView cluster;
  for (int i = 0; i < 12'000; ++i) {
    v1::ServerStatus& status = cluster.servers.emplace_back();
    status.mutable_server()->set_name("s" + std::to_string(i));
    status.mutable_server()->set_state(i == 77 ? v1::SERVER_STATE_CORDONED
                                               : v1::SERVER_STATE_ACTIVE);
    status.mutable_server()->mutable_capacity()->insert({"cpu", "4"});
    status.mutable_used()->insert({"cpu", "1"});
    status.set_tasks(2);
  }
  std::ostringstream out;
  PrintCluster(out, cluster, /*all=*/false);
  EXPECT_THAT(out.str(), HasSubstr("s0            11,999  23,998  cpu=4     cpu=25%\n"
                                   "s77                1       2  cpu=4     cpu=25%  cordoned\n"));
  EXPECT_THAT(out.str(), Not(HasSubstr("s78")));
}

}  // namespace
}  // namespace fairfill::cli
