// Known answers for each topology rule, in a fill.

#include "tests/core/racked_cluster.h"

namespace fairfill::test {
namespace {

using testing::HasSubstr;
using testing::SizeIs;
using enum TopologyRuleKind;

class TopologyFill : public RackedCluster {};

TEST_P(TopologyFill, TogetherTakesTheTightestDomainThatHoldsTheJob) {
  Build({6, 3, 4});
  Start({Gang("train", 4, 8, {{kTogether, "rack"}})});
  EXPECT_EQ(Where("train"), (Counts{{"r3", 4}}));
  Start({Gang("large", 7, 8, {{kTogether, "rack"}})});
  EXPECT_EQ(Job("large").task_count, 0);
  EXPECT_EQ(Explain("large").verdict, Verdict::kCanNeverFit);
  EXPECT_EQ(Explain("large").tasks_that_fit, 6);
  EXPECT_THAT(Explain("large").advice,
              testing::Contains("It needs 7 servers in one rack; the largest, r1, has only 6."));
}

TEST_P(TopologyFill, LaterTasksStayInTheDomain) {
  Build({2, 3, 4});
  Start({Tasks("elastic", 3, 8, {{kTogether, "rack"}})});
  EXPECT_EQ(Where("elastic"), (Counts{{"r2", 3}}));
  Run(SetMaxTasks{"elastic", 5});
  Run(Allocate{});
  EXPECT_EQ(Where("elastic"), (Counts{{"r2", 3}}));
}

TEST_P(TopologyFill, SoftTogetherTakesTheFewestDomainsWithABestFitForTheLast) {
  Build({4, 4, 2, 3, 1});
  Start({Gang("train", 6, 8, {{.rule = kTogether, .label = "rack", .soft = true}})});
  EXPECT_EQ(Where("train"), (Counts{{"r1", 4}, {"r3", 2}}));
}

TEST_P(TopologyFill, ASoftRuleChoosesAmongTheDomainsOfAHardOne) {
  Build({2, 2, 4, 3});
  Start({Gang("train", 4, 8,
              {{kTogether, "block"}, {.rule = kTogether, .label = "rack", .soft = true}})});
  EXPECT_EQ(Where("train"), (Counts{{"r3", 4}}));
}

TEST_P(TopologyFill, TheMembersThatStateARuleShareOneDomain) {
  Build({2, 3, 4});
  std::vector<Framework> members = {Gang("workers", 2, 8, {{kTogether, "rack"}}),
                                    Gang("head", 1, 4, {{kTogether, "rack"}}), Gang("log", 1, 8)};
  for (Framework& member : members) member.gang = "job";
  Start(members);
  EXPECT_EQ(Where("workers"), (Counts{{"r2", 2}}));
  EXPECT_EQ(Where("head"), (Counts{{"r2", 1}}));
  EXPECT_EQ(Job("log").task_count, 1);
}

TEST_P(TopologyFill, SegmentsLieWholeAndAReplacementMendsItsOwn) {
  Build({5, 3, 4});
  Start({Gang("train", 8, 8, {{.rule = kTogether, .label = "rack", .segment_size = 4}})});
  EXPECT_EQ(Where("train"), (Counts{{"r1", 4}, {"r3", 4}}));
  Run(RemoveServer{"r3-1", true});
  Run(Allocate{});
  EXPECT_EQ(Where("train"), (Counts{{"r1", 4}, {"r3", 3}}));
  Run(Apply{{{{"r3-5", {{"gpu", 8000}}, {{"rack", "r3"}}}}}, true});
  EXPECT_EQ(Where("train"), (Counts{{"r1", 4}, {"r3", 4}}));
}

TEST_P(TopologyFill, IdsAscendInTheOrderOfTheTopology) {
  Build({1, 2, 1, 1, 1, 1, 1, 1, 1, 10}, {"rack"});
  Start({Gang("train", 12, 8)});
  std::vector<std::string> servers;
  for (const TaskId id : Job("train").tasks)
    servers.push_back(cluster().server(cluster().tasks().at(id).server).name());
  EXPECT_THAT(servers, testing::ElementsAre("r2-1", "r2-2", "r10-1", "r10-2", "r10-3", "r10-4",
                                            "r10-5", "r10-6", "r10-7", "r10-8", "r10-9", "r10-10"));
}

TEST_P(TopologyFill, AFullDomainStillCountsForSpread) {
  Build({1, 4, 4});
  Start({Tasks("web", 20, 4, {{kSpread, "rack"}})});
  EXPECT_EQ(Where("web"), (Counts{{"r1", 2}, {"r2", 3}, {"r3", 3}}));
  EXPECT_THAT(Explain("web").advice,
              testing::Contains("Its rule spread by rack rules out 8 servers."));
}

TEST_P(TopologyFill, ADomainThatTheSelectorLeavesOutDoesNotCount) {
  Build({1, 2, 2});
  Framework web = Tasks("web", 20, 4, {{kSpread, "rack"}});
  web.selector = "rack!=r1";
  Start({web});
  EXPECT_EQ(Where("web"), (Counts{{"r2", 4}, {"r3", 4}}));
}

TEST_P(TopologyFill, WithTooFewDomainsTheFewestAreNone) {
  Build({2, 2});
  Start(
      {Tasks("web", 9, 1, {{.rule = kSpread, .label = "rack", .max_skew = 2, .min_domains = 3}})});
  EXPECT_EQ(Where("web"), (Counts{{"r1", 2}, {"r2", 2}}));
}

TEST_P(TopologyFill, AGangIsSpreadAsAWhole) {
  Build({1, 1, 1});
  Start({Gang("web", 6, 1, {{kSpread, "rack"}})});
  EXPECT_EQ(Where("web"), (Counts{{"r1", 2}, {"r2", 2}, {"r3", 2}}));
}

TEST_P(TopologyFill, ASoftSpreadNeverWaits) {
  Build({1, 4, 4});
  Start({Tasks("web", 12, 4, {{.rule = kSpread, .label = "rack", .soft = true}})});
  EXPECT_EQ(Where("web"), (Counts{{"r1", 2}, {"r2", 5}, {"r3", 5}}));
}

// The index serves domains of more than 64 servers, and a shortlist the smaller ones.
TEST_P(TopologyFill, SpreadHoldsOnHundredsOfServers) {
  Build({100, 70, 80, 3});
  Start({Tasks("web", 90, 1, {{kSpread, "rack"}}), Tasks("one-each", 300, 1, {{kApart}})});
  EXPECT_THAT(Where("web"),
              testing::AllOf(SizeIs(4), testing::Each(testing::Pair(testing::_, testing::Le(23)))));
  EXPECT_GE(Job("web").task_count, 4 * 21);
  EXPECT_THAT(Where("one-each", ""), testing::Each(testing::Pair(testing::_, 1)));
  EXPECT_GE(Job("one-each").task_count, 240);
}

TEST_P(TopologyFill, AJobThatAnotherOpensServersForGetsItsShare) {
  Build({1, 1});
  Framework database = Tasks("database", 100, 1);
  database.groups = {"db"};
  Start({Tasks("app", 100, 1, {{kNear, "block", "db"}}), database});
  EXPECT_EQ(Job("app").task_count, 8);
  EXPECT_EQ(Job("database").task_count, 8);
}

TEST_P(TopologyFill, ATaskInNoRackHasStillFoundedItsGroup) {
  Build({1});
  Run(Apply{{{{"loose", {{"gpu", 8000}}, {{"block", "b1"}}}}}});
  Framework first = On(Tasks("first", 1, 1), {"loose"});
  Framework second = Tasks("second", 1, 1, {{kNear, "block", "db"}, {kNear, "rack", "db"}});
  first.groups = second.groups = {"db"};
  Start({first, second});
  EXPECT_EQ(Job("second").task_count, 0);
}

TEST_P(TopologyFill, ApartBindsBothSides) {
  Build({1, 1});
  Start({Tasks("quiet", 1, 1, {{kApart, "rack", "noisy"}})});
  Framework noisy = Tasks("noisy", 100, 1);
  noisy.groups = {"noisy"};
  Start({noisy});
  EXPECT_EQ(Job("noisy").task_count, 8);
  EXPECT_NE(Where("noisy").begin()->first, Where("quiet").begin()->first);
  Run(Release{.framework = "quiet", .completed = true, .refill = true});
  EXPECT_EQ(Job("noisy").task_count, 16);
}

TEST_P(TopologyFill, AGroupIsLocalToItsQueue) {
  Build({1});
  Framework quiet = Tasks("quiet", 1, 1, {{kApart, "", "noisy"}});
  quiet.queue = "a";
  Framework noisy = Tasks("noisy", 2, 1);
  noisy.queue = "b";
  noisy.groups = {"noisy"};
  Run(Apply{{{}, {quiet, noisy}, {{"a"}, {"b"}}}, true});
  EXPECT_EQ(cluster().tasks().size(), 3);
  noisy.groups = {"a:noisy"};
  EXPECT_THAT(ErrorOf(Apply{{{}, {noisy}}}),
              HasSubstr("must be the framework's queue, or one above"));
}

TEST_P(TopologyFill, AGangTakesTheFirstPreferenceThatHoldsAllOfIt) {
  Build({3, 4, 8});
  Framework train = Gang("train", 4, 8);
  train.prefer = {"rack=r1", "rack=r2"};
  Start({train});
  EXPECT_EQ(Where("train"), (Counts{{"r2", 4}}));
  Framework singles = Tasks("singles", 5, 8);
  singles.prefer = train.prefer;
  Start({singles});
  EXPECT_EQ(Where("singles"), (Counts{{"r1", 3}, {"r3", 2}}));
}

TEST_P(TopologyFill, SoftRulesCountInTheirOrderAndBeforeTheDefault) {
  Build({3, 4, 3}, {"rack"});
  Framework database = On(Tasks("database", 1, 1), {"r2-1"});
  database.groups = {"db"};
  Add({database});
  Start({Gang("apart", 3, 1, {{.rule = kApart, .soft = true}})});
  EXPECT_THAT(Where("apart", ""), SizeIs(3));
  EXPECT_THAT(Where("apart"), SizeIs(1));
  Start({Gang("near", 2, 8, {{.rule = kNear, .label = "rack", .group = "db", .soft = true}})});
  EXPECT_EQ(Where("near"), (Counts{{"r2", 2}}));
  Start({Gang(
      "shy", 2, 1,
      {{kTogether, "rack"}, {.rule = kApart, .label = "rack", .group = "db", .soft = true}})});
  EXPECT_FALSE(Where("shy").contains("r2"));
  Start({Gang("wide", 3, 1,
              {{.rule = kSpread, .label = "rack", .soft = true},
               {.rule = kTogether, .label = "rack", .soft = true}})});
  EXPECT_THAT(Where("wide"), SizeIs(3));
}

TEST_P(TopologyFill, APreferenceDoesNotStrandAJobInASmallDomain) {
  Build({1, 4});
  Framework elastic = Tasks("elastic", 4, 8, {{kTogether, "rack"}});
  elastic.prefer = {"rack=r1"};
  Start({elastic});
  EXPECT_EQ(Where("elastic"), (Counts{{"r2", 4}}));
}

TEST_P(TopologyFill, AGangThatNeedsTwoBlocksStillTakesFewRacks) {
  Build({3, 3, 5, 0, 2}, {"block", "rack"});
  Start({Gang("train", 7, 8)});
  EXPECT_EQ(Where("train"), (Counts{{"r3", 5}, {"r5", 2}}));
}

TEST_P(TopologyFill, AGangThatGrowsFillsItsRackFirst) {
  Build({4, 4, 4}, {"block", "rack"});
  Framework elastic = Tasks("elastic", 12, 4);
  elastic.min_tasks = 2;
  Start({elastic});
  EXPECT_THAT(Where("elastic"), SizeIs(2));
  EXPECT_THAT(Where("elastic", ""), SizeIs(6));
  EXPECT_EQ(Where("elastic", "block"), (Counts{{"b1", 12}}));
}

TEST_P(TopologyFill, ExplainNamesRulesThatNoPlacementObeys) {
  Build({3, 3});
  Start({Gang("train", 4, 8, {{.rule = kTogether, .label = "rack", .segment_size = 4}})});
  EXPECT_THAT(Explain("train").advice,
              testing::Contains("Its 4 tasks find no places that obey together by rack."));
}

TEST_P(TopologyFill, TheDefaultPutsASmallGangOnOneServer) {
  Build({2, 2}, {"block", "rack"});
  Add({On(Tasks("old", 3, 3), {"r1-1", "r1-1", "r2-2"})});
  Start({Gang("train", 4, 1)});
  EXPECT_THAT(Where("train", ""), SizeIs(1));
}

TEST_P(TopologyFill, SingleTasksLeaveWholeDomainsFree) {
  if (GetParam() == "guided") GTEST_SKIP() << "its packing has chosen the servers";
  Build({3, 3, 3}, {"rack"});
  Add({On(Tasks("old", 1, 8), {"r2-2"})});
  Start({Tasks("singles", 2, 8)});
  EXPECT_EQ(Where("singles"), (Counts{{"r2", 2}}));
}

TEST_P(TopologyFill, AQueuesSelectorBindsItsSubtreeAndIsRepaired) {
  Build({1, 1, 1});
  Framework job = Tasks("job", 100, 4);
  job.queue = "team/a";
  job.selector = "rack!=r1";
  Run(Apply{{{}, {job}, {{.name = "team", .selector = "block=b1"}, {"team/a"}}}, true});
  EXPECT_EQ(Where("job"), (Counts{{"r2", 2}}));
  Run(Apply{{.queues = {{.name = "team", .selector = "(rack=r1 | block=b2, rack)"}}}});
  Run(Reallocate{});
  EXPECT_EQ(Where("job"), (Counts{{"r3", 2}}));
}

INSTANTIATE_TEST_SUITE_P(EveryPolicy, TopologyFill, testing::ValuesIn(PolicyNames()), TestNameOf);

class TopologyByDefault : public RackedCluster {};

TEST_P(TopologyByDefault, ASmallJobTakesTheTightestServerInUse) {
  Build({2, 2}, {"rack"});
  Add({On(Tasks("light", 1, 2), {"r1-2"}), On(Tasks("heavy", 1, 6), {"r2-2"})});
  Start({Tasks("small", 1, 2)});
  EXPECT_EQ(Where("small", ""), (Counts{{"r2-2", 1}}));
}

TEST_P(TopologyByDefault, BadInputIsRefusedWithItsFieldAndCause) {
  Build({1});
  const std::vector<std::pair<std::vector<TopologyRule>, const char*>> cases = {
      {{{static_cast<TopologyRuleKind>(9)}}, "topology[0].rule"},
      {{{.rule = kTogether, .label = "rack", .segment_size = 3}},
       "must divide min_tasks, which is 4"},
      {{{.rule = kApart, .max_skew = 1}}, "is only for the rule spread"},
      {{{.rule = kSpread, .max_skew = -1}}, "topology[0].max_skew"},
      {{{.rule = kSpread, .selector = "(a | )"}}, "topology[0].selector"},
      {{{kTogether, "rack", "db"}}, "use near"},
      {{{kTogether, "rack"}, {kSpread, "rack"}}, "contradicts topology[0]"},
      {{{kApart, "rack"}, {kTogether}}, "contradicts topology[0]"},
      {{{kNear, "rack", "db"}, {kApart, "rack", ":db"}}, "contradicts topology[0]"},
      {std::vector<TopologyRule>(65), "64"}};
  for (const auto& [rules, cause] : cases)
    EXPECT_THAT(ErrorOf(Apply{{{}, {Gang("job", 4, 1, rules)}}}), HasSubstr(cause));
  EXPECT_EQ(cluster().frameworks().size(), 0);
  EXPECT_FALSE(Validate(SchedulerOptions{.topology = {"rack", "rack"}}).ok());
}

INSTANTIATE_TEST_SUITE_P(Default, TopologyByDefault, testing::Values("rps-dsf"), TestNameOf);

}  // namespace
}  // namespace fairfill::test
