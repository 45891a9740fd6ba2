#include "server/pipeline/write_planner.h"

#include <gmock/gmock.h>

#include "absl/strings/str_split.h"
#include "fairfill/error.h"
#include "server/logging/log.h"

namespace fairfill::server::test {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

struct RefusalCounter : Observer {
  void OnPlanRefused() override { ++refused; }
  int refused = 0;
};

// One server of 2 CPUs, and a framework that would fill it.
class WritePlannerTest : public testing::Test {
 protected:
  WritePlannerTest() {
    Write apply = {.action = Command(Apply{{{{"s", {{"cpu", 2000}}}}, {{"f", {{"cpu", 1000}}}}}})};
    EXPECT_TRUE(planner_.Answer(apply, now_).reply.ok());
    planner_.Confirm();
  }

  // If it grants anything, the answer is in three parts.
  PlannedWrite Allocating(const std::string& caller, const std::string& request_id = "") {
    const auto encode = [](const Outcome& outcome) {
      EncodedReply reply(outcome.plan.changes.empty() ? "nothing" : "first");
      if (!outcome.plan.changes.empty()) reply.further = {"second", "third"};
      return reply;
    };
    Write write = {.method = "Allocate",
                   .caller = caller,
                   .request_id = request_id,
                   .action = Command(Allocate{}),
                   .encode_reply = encode};
    return planner_.Answer(write, now_);
  }

  std::string ReplyTo(const std::string& caller) { return Allocating(caller).reply.value(); }

  absl::Time now_ = absl::UnixEpoch();
  RefusalCounter observer_;
  WritePlanner planner_{State(), {}, observer_, {}};
};

TEST_F(WritePlannerTest, ARefusedPlanIsCountedAndLoggedAndTheNextWriteIsServed) {
  const auto overbook = [](Draft& draft) {
    const Cluster& cluster = draft.cluster();
    draft.Grant({cluster.frameworks().Find("f"), cluster.servers().Find("s"), 1});
  };
  SetLogLevel(LogLevel::kError);
  testing::internal::CaptureStderr();
  planner_.PlantFault(overbook);
  const PlannedWrite refused = Allocating("ops", "r");
  planner_.PlantFault(overbook);
  const PlannedWrite again = Allocating("ops", "r");
  const std::vector<std::string> log =
      absl::StrSplit(testing::internal::GetCapturedStderr(), '\n', absl::SkipEmpty());

  EXPECT_EQ(DetailOf(refused.reply.status()).reason, "PLAN_REFUSED");
  EXPECT_TRUE(absl::IsInternal(again.reply.status()));
  EXPECT_EQ(refused.record, nullptr);
  EXPECT_EQ(observer_.refused, 2);
  EXPECT_THAT(
      log, ElementsAre(AllOf(HasSubstr(R"("msg":"plan refused")"),
                             HasSubstr(R"("method":"Allocate")"), HasSubstr(R"("caller":"ops")"))));

  const PlannedWrite served = Allocating("ops", "r");
  ASSERT_NE(served.record, nullptr);
  EXPECT_EQ(served.record->revision, 2);
  EXPECT_EQ(served.record->plan.changes.size(), 2);
}

TEST_F(WritePlannerTest, TheRestOfAnAnswerGoesToItsOwnCallerInOrder) {
  EXPECT_EQ(ReplyTo("a"), "first");
  EXPECT_EQ(ReplyTo("b"), "nothing");
  for (const char* expected : {"second", "third", "nothing"}) EXPECT_EQ(ReplyTo("a"), expected);
}

TEST_F(WritePlannerTest, APartIsNeitherLostNorRepeatedWhateverBecomesOfItsCommit) {
  EXPECT_EQ(ReplyTo("a"), "first");
  planner_.RollBack();
  EXPECT_EQ(ReplyTo("a"), "first");
  planner_.Confirm();

  EXPECT_EQ(Allocating("a", "lost").reply.value(), "second");
  planner_.RollBack();
  const PlannedWrite in_doubt = Allocating("a", "durable");
  EXPECT_EQ(in_doubt.reply.value(), "second");
  planner_.RollBack();
  planner_.Confirm();  // A batch that is refused while the store fails.
  planner_.Redo(*in_doubt.record);
  planner_.Confirm();
  EXPECT_EQ(Allocating("a", "durable").reply.value(), "second");
  EXPECT_EQ(ReplyTo("a"), "third");
}

TEST_F(WritePlannerTest, PartsWaitFiveMinutesFromTheLastThatWasSent) {
  EXPECT_EQ(ReplyTo("a"), "first");
  now_ += absl::Minutes(5);
  EXPECT_EQ(ReplyTo("a"), "second");
  now_ += absl::Minutes(5) + absl::Seconds(1);
  EXPECT_EQ(ReplyTo("a"), "nothing");
}

TEST(ReplyBacklog, PastItsSizeTheOldestAnswerGoesAndTheNewestStays) {
  ReplyBacklog backlog({.bytes = 10});
  const auto by = [](const char* caller) {
    return Write{.caller = caller, .action = Command(Allocate{})};
  };
  for (const char* caller : {"a", "b", "c"}) backlog.Add(by(caller), {"1234"}, {});
  EXPECT_EQ(backlog.Take(by("a"), {}), nullptr);
  EXPECT_NE(backlog.Take(by("b"), {}), nullptr);
  backlog.Add(by("d"), {"more than ten bytes"}, {});
  EXPECT_EQ(backlog.Take(by("c"), {}), nullptr);
  EXPECT_NE(backlog.Take(by("d"), {}), nullptr);
}

TEST(ReplyBacklog, TheCallerWhoHoldsTheMostLosesAnAnswer) {
  ReplyBacklog backlog({.bytes = 10});
  const Write quiet = {.caller = "quiet", .action = Command(Allocate{})};
  backlog.Add(quiet, {"123"}, {});
  for (int i = 0; i < 5; ++i) backlog.Add({.caller = "busy", .action = quiet.action}, {"1234"}, {});
  EXPECT_NE(backlog.Take(quiet, {}), nullptr);
}

TEST(ReplyBacklog, OnlyTheSameDrainGoesOnWithADrain) {
  const auto set = [](const char* server, ServerState state) {
    return Write{.action = Command(SetServerState{server, state})};
  };
  ReplyBacklog backlog;
  backlog.Add(set("s", ServerState::kDraining), {"rest"}, {});
  for (const Write& other : {set("t", ServerState::kDraining), set("s", ServerState::kActive),
                             Write{.action = Command(Allocate{})}}) {
    EXPECT_EQ(backlog.Take(other, {}), nullptr);
  }
  EXPECT_NE(backlog.Take(set("s", ServerState::kDraining), {}), nullptr);
}

}  // namespace
}  // namespace fairfill::server::test
