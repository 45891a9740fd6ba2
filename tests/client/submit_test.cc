#include <gmock/gmock.h>

#include "fairfill/client.h"
#include "proto_convert/model.h"
#include "tests/client/run_command.h"
#include "tests/client/scripted_service.h"

namespace fairfill::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// A service that grants one task of "job" in its reply to Apply, and the rest in an Allocate.
class SubmitTest : public testing::Test {
 protected:
  SubmitTest() {
    service.apply = [this](auto&, const auto& request, auto& reply) {
      applied.push_back(request);
      Grant("job", 1, reply);
      reply.set_more(true);
      return grpc::Status::OK;
    };
    service.allocate = [this](auto&, const auto& request, auto& reply) {
      fills.push_back(request.request_id());
      Grant("job", 2, reply);
      Grant("other", 3, reply);
      return grpc::Status::OK;
    };
  }

  static void Grant(const std::string& framework, std::uint64_t id, auto& reply) {
    v1::Placement& placement = *reply.add_placements();
    placement.set_framework(framework);
    placement.set_server("s");
    placement.add_task_ids(id);
    reply.set_revision(id);
  }

  Printed Submit(std::vector<std::string> words) {
    words.insert(words.begin(), {"--address", service.address(), "submit"});
    return RunCommand(words);
  }

  std::vector<v1::ApplyRequest> applied;
  std::vector<std::string> fills;
  ScriptedService service;
};

TEST_F(SubmitTest, TheLibraryMakesEachMemberAJobAndFinishesTheFill) {
  std::vector<v1::Framework> job(3);
  job[1].set_min_tasks(8);
  job[2].set_max_tasks(20);
  const auto client = Client::Create({.address = service.address()}).value();
  const v1::ApplyResponse reply = client->Submit(job, "r").value();
  EXPECT_EQ(reply.placements_size(), 3);
  EXPECT_EQ(reply.revision(), 3);
  EXPECT_FALSE(reply.more());
  EXPECT_THAT(fills, ElementsAre("r#part2"));

  ASSERT_EQ(applied.size(), 1);
  EXPECT_TRUE(applied[0].allocate() && applied[0].create_only());
  std::vector<std::int64_t> wanted;
  for (const v1::Framework& framework : applied[0].frameworks()) {
    EXPECT_TRUE(framework.remove_when_done());
    wanted.push_back(framework.max_tasks());
  }
  EXPECT_THAT(wanted, ElementsAre(1, 8, 20));
}

TEST_F(SubmitTest, EachOptionSetsItsField) {
  const Printed printed = Submit({"--demand",
                                  "cpu=1.5, memory=1Ki",
                                  "job",
                                  "--demand=gpu=1",
                                  "--max-tasks=4",
                                  "--min-tasks=2",
                                  "--queue=a/b",
                                  "--priority",
                                  "-5",
                                  "--weight=2.5",
                                  "--expected-runtime=2h",
                                  "--servers=s,t",
                                  "--selector=zone in (a, b)",
                                  "--tolerations=gpu",
                                  "--max-per-server=3",
                                  "--preemptible=false",
                                  "--min-runtime=1m",
                                  "--grace-period=30s",
                                  "--lease=off",
                                  "--may-preempt=false",
                                  "--evict-last",
                                  "--keep"});
  EXPECT_THAT(printed.out, HasSubstr("Submitted job, and granted it 2 of 4 tasks.")) << printed.err;
  EXPECT_EQ(FromProto(applied.at(0).frameworks(0)).value(),
            (Framework{.name = "job",
                       .demand = {{"cpu", 1500}, {"gpu", 1000}, {"memory", 1'024'000}},
                       .weight = 2500,
                       .max_tasks = 4,
                       .servers = {"s", "t"},
                       .selector = "zone in (a, b)",
                       .tolerations = {"gpu"},
                       .max_per_server = 3,
                       .min_tasks = 2,
                       .preemptible = false,
                       .min_runtime = absl::Minutes(1),
                       .grace_period = absl::Seconds(30),
                       .queue = "a/b",
                       .priority = -5,
                       .expected_runtime = absl::Hours(2),
                       .may_preempt = false,
                       .evict_last = true}));
}

TEST_F(SubmitTest, TheOptionsForTopologyMakeRulesWithTheHardOnesFirst) {
  using Kind = TopologyRuleKind;
  const Printed printed = Submit(
      {"job", "--demand=cpu=1", "--min-tasks=8", "--soft-together=server", "--together=block,rack",
       "--segment-size=4", "--soft-spread=zone", "--max-skew=2", "--near=cache@zone",
       "--soft-apart=db@server", "--group=a,b", "--prefer=model in (x, y)", "--prefer=model=z",
       "--endless", "--repairable=false", "--max-evicting=0", "--eviction-budget=web"});
  ASSERT_EQ(applied.size(), 1) << printed.err;
  EXPECT_EQ(
      FromProto(applied[0].frameworks(0)).value(),
      (Framework{.name = "job",
                 .demand = {{"cpu", 1000}},
                 .max_tasks = 8,
                 .min_tasks = 8,
                 .remove_when_done = true,
                 .groups = {"a", "b"},
                 .topology = {{.label = "block"},
                              {.label = "rack", .segment_size = 4},
                              {.rule = Kind::kNear, .label = "zone", .group = "cache"},
                              {.soft = true},
                              {.rule = Kind::kSpread, .label = "zone", .soft = true, .max_skew = 2},
                              {.rule = Kind::kApart, .group = "db", .soft = true}},
                 .prefer = {"model in (x, y)", "model=z"},
                 .repairable = false,
                 .max_evicting = 0,
                 .eviction_budget = "web",
                 .endless = true}));
}

TEST_F(SubmitTest, AMistakeIsNamedAndNothingIsSent) {
  const std::vector<std::pair<std::vector<std::string>, std::string>> mistakes = {
      {{}, "--demand is required"},
      {{"--demand=cpu=1,5"}, "--demand: expected RESOURCE=AMOUNT"},
      {{"--demand=cpu=1,cpu=2"}, "--demand: given twice"},
      {{"--demand=memory=512m"}, "--demand memory: "},
      {{"--demand=cpu=0"}, "demand: a task must need some"},
      {{"--demand=cpu=1", "--max-tasks=0"}, "--max-tasks: must be 1 or more"},
      {{"--demand=cpu=1", "--max-tasks=1", "--min-tasks=2"}, "min_tasks: must not exceed"},
      {{"--demand=cpu=1", "--priority=high"}, "--priority: expected a whole number"},
      {{"--demand=cpu=1", "--may-preempt=never"}, "--may-preempt"},
      {{"--demand=cpu=1", "--queue=a//b"}, "queue: no part of a path may be empty"},
      {{"--demand=cpu=1", "--near=cache"}, "--near: expected GROUP@LABEL"},
      {{"--demand=cpu=1", "--segment-size=2"}, "--segment-size: needs --together"},
      {{"--demand=cpu=1", "--together=rack", "--min-tasks=3", "--segment-size=2"}, "must divide"},
      {{"--demand=cpu=1", "--max-skew=2"}, "--max-skew: needs --spread"},
      {{"--demand=cpu=1", "--together=rack", "--apart=rack"}, "contradicts"},
      {{"--demand=cpu=1", "--endless", "--expected-runtime=1h"}, "endless: cannot be given with"},
  };
  for (auto [words, message] : mistakes) {
    words.emplace_back("job");
    const Printed printed = Submit(words);
    EXPECT_EQ(printed.exit_status, 2) << message;
    EXPECT_THAT(printed.err, HasSubstr(message));
  }
  EXPECT_TRUE(applied.empty());
}

TEST_F(SubmitTest, PrintsWhatWasGrantedBeforeTheFillFailed) {
  service.allocate = [](auto&, const auto&, auto&) {
    return ScriptedService::Failure(absl::StatusCode::kDeadlineExceeded, "");
  };
  const Printed printed = Submit({"job", "--demand=cpu=1", "--json"});
  EXPECT_EQ(printed.exit_status, 1);
  EXPECT_THAT(printed.out, HasSubstr(R"("framework":"job","tasks":1,"more":true)"));
}

}  // namespace
}  // namespace fairfill::test
