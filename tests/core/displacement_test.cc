// Who yields to whom: the known answers on guarantees, and the controls over preemption.

#include "absl/strings/str_cat.h"
#include "cluster_file/cluster_file.h"
#include "scheduler_core/report/reporter.h"
#include "tests/core/planner_checks.h"

namespace fairfill::test {
namespace {

using Counts = std::map<std::string, std::int64_t>;
using enum EvictionGround;

class Displacing : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override { Restart(); }
  void Restart() { planner_.emplace(std::make_unique<Cluster>(), SchedulerOptions{GetParam()}); }

  // It notes the ground of each eviction.
  std::vector<Change> Run(const Command& command) {
    std::vector<Change> changes = RunToEnd(*planner_, command, now_);
    for (const Change& change : changes) {
      if (const auto* end = std::get_if<TaskEnded>(&change);
          end != nullptr && IsEviction(end->reason))
        ++grounds_[end->ground];
    }
    return changes;
  }
  void Put(const std::string& yaml) { Run(Apply{ParseClusterFile(yaml, "test").value()}); }

  // Those that run nothing are left out.
  Counts Tasks() const {
    Counts tasks;
    for (const auto& [id, task] : planner_->cluster().tasks())
      ++tasks[planner_->cluster().framework(task.framework).name()];
    return tasks;
  }

  // A second call, by a planner that remembers nothing, must find nothing to do.
  Counts Reallocated(const std::string& yaml = "{}", const Reallocate& reallocate = {}) {
    if (yaml != "{}") Put(yaml);
    grounds_.clear();
    Run(reallocate);
    Planner fresh(std::make_unique<Cluster>(planner_->cluster()), {GetParam()});
    EXPECT_TRUE(RunToEnd(fresh, reallocate, now_).empty()) << "a second call changed something";
    return Tasks();
  }

  void ExpectGrounds(const std::map<EvictionGround, int>& expected) {
    EXPECT_EQ(grounds_, expected);
  }

  std::optional<Planner> planner_;
  std::map<EvictionGround, int> grounds_;
  absl::Time now_ = absl::FromUnixSeconds(1000);
};

TEST_P(Displacing, ALoanComesBackFromAGang) {
  EXPECT_EQ(Reallocated(R"(
servers: [{name: s, capacity: {gpu: 10}}]
queues: [{name: a, guarantee: {gpu: 1}}, {name: b, guarantee: {gpu: 9}}]
frameworks:
  - {name: a, queue: a, demand: {gpu: 1}, min_tasks: 10, max_tasks: 10, running: {s: 10}}
  - {name: b, queue: b, demand: {gpu: 1}, max_tasks: 9})"),
            (Counts{{"b", 9}}));
  ExpectGrounds({{kGuarantee, 10}});
}

TEST_P(Displacing, BorrowedCpusDoNotCostTheGuaranteeOfGpus) {
  EXPECT_EQ(Reallocated(R"(
servers: [{name: s, capacity: {cpu: 60, gpu: 6}}]
queues: [{name: a, guarantee: {cpu: 30, gpu: 3}}, {name: b, guarantee: {cpu: 30, gpu: 3}}]
frameworks:
  - {name: a, queue: a, demand: {cpu: 1, gpu: 1}, max_tasks: 6, running: {s: 6}}
  - {name: b-cpu, queue: b, demand: {cpu: 1}, max_tasks: 31, running: {s: 31}}
  - {name: b-gpu, queue: b, demand: {cpu: 1, gpu: 1}, max_tasks: 3})"),
            (Counts{{"a", 3}, {"b-cpu", 31}, {"b-gpu", 3}}));
}

TEST_P(Displacing, AGuaranteeOfCpusKeepsNoGpus) {
  for (const char* running : {"", ", running: {s: 8}"}) {
    Restart();
    EXPECT_EQ(Reallocated(absl::StrCat(R"(
servers: [{name: s, capacity: {cpu: 64, gpu: 8}}]
queues: [{name: a, guarantee: {cpu: 32}}, {name: b, guarantee: {gpu: 6}}]
frameworks:
  - {name: b, queue: b, demand: {cpu: 1, gpu: 1}, max_tasks: 8}
  - {name: a, queue: a, demand: {cpu: 1, gpu: 1}, max_tasks: 8)",
                                       running, "}")),
              (Counts{{"a", 2}, {"b", 6}}));
  }
}

TEST_P(Displacing, AGuaranteeOfGpusWinsCpusInProportion) {
  const auto with_cpus = [&](int cpus) {
    Restart();
    return Reallocated(absl::StrCat(R"(
servers: [{name: s, capacity: {cpu: 96, gpu: 8}}]
queues: [{name: a}, {name: b, guarantee: {gpu: 2}, weight: 0.001}]
frameworks:
  - {name: a, queue: a, demand: {cpu: 1}, running: {s: 96}}
  - {name: b, queue: b, max_tasks: 2, demand: {gpu: 1, cpu: )",
                                    cpus, "}}"));
  };
  EXPECT_EQ(with_cpus(12), (Counts{{"a", 72}, {"b", 2}}));
  EXPECT_EQ(with_cpus(13), (Counts{{"a", 83}, {"b", 1}}));
  EXPECT_EQ(with_cpus(48), (Counts{{"a", 96}}));
}

TEST_P(Displacing, PriorityWorksInsideAGuarantee) {
  EXPECT_EQ(Reallocated(R"(
servers: [{name: s, capacity: {gpu: 8}}]
queues: [{name: q, guarantee: {gpu: 8}}]
frameworks:
  - {name: low, queue: q, demand: {gpu: 4}, max_tasks: 2, running: {s: 2}}
  - {name: urgent, queue: q, demand: {gpu: 1}, max_tasks: 1, priority: 9})"),
            (Counts{{"low", 1}, {"urgent", 1}}));
  ExpectGrounds({{kJobPriority, 1}});
}

TEST_P(Displacing, APriorityAndAGuaranteeMakeRoomTogether) {
  EXPECT_EQ(Reallocated(R"(
servers: [{name: s, capacity: {cpu: 12}}]
queues: [{name: o, guarantee: {cpu: 6}}, {name: q, guarantee: {cpu: 6}}]
frameworks:
  - {name: o, queue: o, demand: {cpu: 1}, max_tasks: 8, running: {s: 8}}
  - {name: low, queue: q, demand: {cpu: 1}, max_tasks: 4, running: {s: 4}}
  - {name: urgent, queue: q, demand: {cpu: 6}, max_tasks: 1, priority: 9})"),
            (Counts{{"o", 6}, {"urgent", 1}}));
  ExpectGrounds({{kGuarantee, 2}, {kJobPriority, 4}});
}

TEST_P(Displacing, TheLowerPriorityGoesBeforeTheFewerTasks) {
  EXPECT_EQ(Reallocated(R"(
servers: [{name: s, count: 2, capacity: {cpu: 4}}]
frameworks:
  - {name: five, demand: {cpu: 4}, max_tasks: 1, priority: 5, running: {s-0: 1}}
  - {name: gang, demand: {cpu: 2}, min_tasks: 2, max_tasks: 2, running: {s-1: 2}}
  - {name: nine, demand: {cpu: 4}, max_tasks: 1, priority: 9})"),
            (Counts{{"five", 1}, {"nine", 1}}));
  ExpectGrounds({{kJobPriority, 2}});
}

// Each small job may win the server from the other queue's urgent job, and would lose it to its
// own.
TEST_P(Displacing, InARingOfClaimsAGuaranteeComesBeforeAPriority) {
  EXPECT_EQ(Reallocated(R"(
servers: [{name: s, capacity: {cpu: 6}}, {name: other, capacity: {cpu: 6}, taints: [x]}]
queues: [{name: o, guarantee: {cpu: 4}}, {name: q, guarantee: {cpu: 4}}]
frameworks:
  - {name: o-small, queue: o, demand: {cpu: 4}, max_tasks: 1}
  - {name: o-urgent, queue: o, demand: {cpu: 6}, max_tasks: 1, priority: 1}
  - {name: q-small, queue: q, demand: {cpu: 4}, max_tasks: 1}
  - {name: q-urgent, queue: q, demand: {cpu: 6}, max_tasks: 1, priority: 1, running: {s: 1}})"),
            (Counts{{"o-small", 1}}));
  ExpectGrounds({{kGuarantee, 1}});
}

TEST_P(Displacing, ATenantTiedToOneServerWinsItFromAnyPriority) {
  EXPECT_EQ(Reallocated(R"(
servers: [{name: s, count: 3, capacity: {cpu: 4}}]
queues: [{name: a}, {name: tied}]
frameworks:
  - {name: first, queue: a, demand: {cpu: 1}, max_tasks: 4, priority: 9, evict_last: true,
     servers: [s-0], running: {s-0: 4}}
  - {name: rest, queue: a, demand: {cpu: 1}, max_tasks: 8, running: {s-1: 4, s-2: 4}}
  - {name: tied, queue: tied, demand: {cpu: 1}, servers: [s-0]})"),
            (Counts{{"rest", 8}, {"tied", 4}}));
  ExpectGrounds({{kShare, 4}});
}

TEST_P(Displacing, AScavengerKeepsOnlyItsGuarantee) {
  EXPECT_EQ(Reallocated(R"(
servers: [{name: s, count: 10, capacity: {cpu: 1}}]
queues: [{name: a}, {name: scavenger, priority: -1, weight: 100, guarantee: {cpu: 2}}]
frameworks: [{name: scavenger, queue: scavenger, demand: {cpu: 1}}])"),
            (Counts{{"scavenger", 10}}));
  const Counts expected = {{"a", 8}, {"scavenger", 2}};
  EXPECT_EQ(Reallocated("frameworks: [{name: a, queue: a, demand: {cpu: 1}}]"), expected);
  ExpectGrounds({{kQueuePriority, 8}});
  const auto queues = Reporter(planner_->cluster(), {}).DescribeQueues(now_);
  EXPECT_EQ(queues[0].fair_share.at("cpu"), 8000);
  EXPECT_EQ(queues[1].fair_share.at("cpu"), 2000);
  for (const char* name : {"a", "scavenger"}) Run(Release{.framework = name});
  Run(Allocate{});
  EXPECT_EQ(Tasks(), expected) << "filling agrees";
}

TEST_P(Displacing, AQueueSaysWhatJustifiesEvictionsWithinIt) {
  const auto with = [&](const char* preempt_within) {
    Restart();
    return Reallocated(absl::StrCat("queues: [{name: q, preempt_within: ", preempt_within, R"(}]
servers: [{name: s, capacity: {cpu: 10}}]
frameworks:
  - {name: early, queue: q, demand: {cpu: 1}, running: {s: 10}}
  - {name: late, queue: q, demand: {cpu: 1}}
  - {name: urgent, queue: q, demand: {cpu: 1}, max_tasks: 2, priority: 1})"));
  };
  EXPECT_EQ(with("share"), (Counts{{"early", 4}, {"late", 4}, {"urgent", 2}}));
  EXPECT_EQ(with("priority"), (Counts{{"early", 8}, {"urgent", 2}}));
  EXPECT_EQ(with("none"), (Counts{{"early", 10}}));
  EXPECT_EQ(Reallocated("frameworks: [{name: outsider, demand: {cpu: 1}}]"),
            (Counts{{"early", 5}, {"outsider", 5}}));
}

TEST_P(Displacing, NothingIsEvictedForAJobThatMayNotPreempt) {
  EXPECT_EQ(Reallocated(R"(
servers: [{name: s, count: 2, capacity: {cpu: 2}}]
frameworks:
  - {name: low, demand: {cpu: 1}, max_tasks: 2, running: {s-0: 1, s-1: 1}}
  - {name: polite, demand: {cpu: 2}, max_tasks: 1, priority: 9, may_preempt: false})",
                        {.consolidate = true}),
            (Counts{{"low", 2}}));
  Run(Release{.framework = "low", .count = 1, .refill = true});
  EXPECT_EQ(Tasks().at("polite"), 1) << "it keeps its place in line";
}

TEST_P(Displacing, ADriverOutlivesItsExecutors) {
  EXPECT_EQ(Reallocated(R"(
servers: [{name: s, count: 2, capacity: {cpu: 4}}]
queues: [{name: spark}, {name: owed, guarantee: {cpu: 8}}]
frameworks:
  - {name: executors, queue: spark, demand: {cpu: 1}, priority: 5, running: {s-0: 4}, max_tasks: 4}
  - {name: driver, queue: spark, demand: {cpu: 4}, evict_last: true, running: {s-1: 1}, max_tasks: 1,
     priority: 5}
  - {name: owed, queue: owed, demand: {cpu: 4}, max_tasks: 1})")
                .contains("executors"),
            false);
  ExpectGrounds({{kGuarantee, 4}});
  Run(SetMaxTasks{"owed", 2});
  EXPECT_EQ(Reallocated(), (Counts{{"owed", 2}})) << "it is no protection";
}

TEST_P(Displacing, AJobThatGoesWholeIsNotShieldedByItsPromise) {
  Reallocated(R"(
servers: [{name: s, capacity: {cpu: 10}}]
queues: [{name: a}, {name: b, guarantee: {cpu: 8}}]
frameworks:
  - {name: whole, queue: a, demand: {cpu: 1}, priority: 9, evict_whole: true, max_tasks: 10, running: {s: 9}}
  - {name: low, queue: a, demand: {cpu: 1}, grace_period: 1h, max_tasks: 1, running: {s: 1}})");
  ASSERT_EQ(FrameworkNamed(planner_->cluster(), "whole").promised, 1);
  Reallocated("frameworks: [{name: owed, queue: b, demand: {cpu: 1}, max_tasks: 8}]");
  EXPECT_EQ(FrameworkNamed(planner_->cluster(), "owed").owned(), 8);
}

TEST_P(Displacing, OneJobsFailureDoesNotSilenceAnothersClaim) {
  EXPECT_TRUE(Reallocated(R"(
servers: [{name: s, capacity: {cpu: 10}}]
frameworks:
  - {name: old, demand: {cpu: 10}, max_tasks: 1, evict_last: true, running: {s: 1}}
  - {name: a, demand: {cpu: 1}, max_tasks: 1}
  - {name: b, demand: {cpu: 1}, max_tasks: 1, evict_last: true})")
                  .contains("b"));
}

TEST_P(Displacing, APromiseIsNotYetAGrant) {
  for (const char* stronger : {"priority: 9", "queue: owed"}) {
    for (const bool reallocates : {false, true}) {
      Restart();
      Reallocated(R"(
servers: [{name: s, capacity: {cpu: 4}}]
queues: [{name: owed, guarantee: {cpu: 4}}]
frameworks:
  - {name: old, demand: {cpu: 4}, max_tasks: 1, grace_period: 1m, running: {s: 1}}
  - {name: lesser, demand: {cpu: 2}, min_tasks: 2, max_tasks: 2, priority: 1, preemptible: false})");
      ASSERT_EQ(FrameworkNamed(planner_->cluster(), "lesser").promised, 2);
      Put(absl::StrCat("frameworks: [{name: new, demand: {cpu: 3}, max_tasks: 1, ", stronger,
                       "}]"));
      if (reallocates) Reallocated();
      now_ += absl::Minutes(1);
      Run(Tick{});
      EXPECT_EQ(Tasks(), (Counts{{"new", 1}})) << stronger;
      ExpectGrounds({{kJobPriority, 1}});
    }
  }
}

// Owners stop their tasks one by one, and a timer fires between any two.
TEST_P(Displacing, ATimerEvictsNoMoreWhileEvictionsAreUnderWay) {
  Put("{servers: [{name: s, count: 40, capacity: {gpu: 2}}], queues: [{name: early}, {name: "
      "late}]}");
  for (int i = 0; i < 8; ++i) {
    Put(absl::StrCat("frameworks: [{name: gang", i, R"(, queue: early, demand: {gpu: 1},
        min_tasks: 10, max_tasks: 10, grace_period: 1m}])"));
  }
  Run(Allocate{});
  for (int i = 0; i < 4; ++i) {
    Put(absl::StrCat("frameworks: [{name: late", i, R"(, queue: late, demand: {gpu: 1},
        min_tasks: 10, max_tasks: 10, grace_period: 1m}])"));
  }
  const Cluster& cluster = planner_->cluster();
  std::int64_t evictions = 0;
  for (std::size_t step = 0; step < 100; ++step) {
    evictions += planner_->Execute(Reallocate{.evict_gangs = true}, now_).value().evictions;
    now_ += absl::Milliseconds(100);
    if (cluster.marks().empty()) continue;
    const auto next = std::next(cluster.deadlines().begin(),
                                static_cast<std::ptrdiff_t>(step * 7 % cluster.marks().size()));
    Run(Release{.task_ids = {next->second}, .refill = true});
  }
  EXPECT_EQ(evictions, 40);
  EXPECT_EQ(cluster.next_task_id(), 121) << "no gang of the victim's was started again";
}

// An orchestrator may lower a gang's max_tasks as its tasks stop, until they are created again.
TEST_P(Displacing, AGangThatIsLeavingEvictsNoOther) {
  const Reallocate timer = {.evict_gangs = true};
  Reallocated(R"(
servers: [{name: s, capacity: {gpu: 10}}]
queues: [{name: early}, {name: late, guarantee: {gpu: 5}}]
frameworks:
  - {name: a, queue: early, demand: {gpu: 1}, min_tasks: 5, max_tasks: 5, grace_period: 1m, running: {s: 5}}
  - {name: b, queue: early, demand: {gpu: 1}, min_tasks: 5, max_tasks: 5, grace_period: 1m, running: {s: 5}}
  - {name: late, queue: late, demand: {gpu: 1}, max_tasks: 5})",
              timer);
  const Cluster& cluster = planner_->cluster();
  ASSERT_EQ(FrameworkNamed(cluster, "b").marked.size(), 5);
  Run(Release{.framework = "b", .count = 1});
  Run(SetMaxTasks{"b", 4});
  Reallocated("{}", timer);
  EXPECT_TRUE(FrameworkNamed(cluster, "a").marked.empty());
}

TEST_P(Displacing, AJobThatCanNeverStartIsNoDemand) {
  Put(R"(
queues: [{name: bio, guarantee: {gpu: 4}}, {name: ai}]
servers: [{name: g, capacity: {gpu: 8}, labels: {model: h100}}]
frameworks:
  - {name: typo, queue: bio, demand: {gpu: 1}, max_tasks: 4, selector: model=H100}
  - {name: work, queue: ai, demand: {gpu: 1}, max_tasks: 8})");
  Reporter reporter(planner_->cluster(), {});
  EXPECT_EQ(reporter.DescribeQueues(now_)[0].fair_share.at("gpu"), 8000);
  EXPECT_FALSE(reporter.DescribeQueues(now_)[1].guarantee_unmet);
  Put("servers: [{name: g, capacity: {gpu: 8}, labels: {model: H100}}]");
  EXPECT_EQ(reporter.DescribeQueues(now_)[0].fair_share.at("gpu"), 4000);
  EXPECT_TRUE(reporter.DescribeQueues(now_)[1].guarantee_unmet);
}

TEST_P(Displacing, AnIdleQueueDoesNotScaleOtherGuaranteesDown) {
  EXPECT_EQ(Reallocated(R"(
servers: [{name: s, capacity: {cpu: 12}}]
queues:
  - {name: a, guarantee: {cpu: 24}}
  - {name: b, guarantee: {cpu: 12}}
  - {name: idle, guarantee: {cpu: 12}}
frameworks:
  - {name: a, queue: a, demand: {cpu: 1}}
  - {name: b, queue: b, demand: {cpu: 1}, running: {s: 12}})"),
            (Counts{{"a", 8}, {"b", 4}}));
  EXPECT_EQ(Reallocated("frameworks: [{name: c, queue: idle, demand: {cpu: 1}}]"),
            (Counts{{"a", 6}, {"b", 3}, {"c", 3}}));
}

TEST_P(Displacing, ARestEndsWithAProtectionOrAChange) {
  const Counts before = {{"early", 4}};
  EXPECT_EQ(Reallocated(R"(
servers: [{name: s, capacity: {cpu: 4}}]
frameworks:
  - {name: early, demand: {cpu: 1}, min_runtime: 1m, running: {s: 4}}
  - {name: late, demand: {cpu: 1}, max_tasks: 1})"),
            before);
  Reallocated();
  EXPECT_TRUE(planner_->IsAtRest({}, now_ + absl::Seconds(59)));
  EXPECT_FALSE(planner_->IsAtRest({.consolidate = true}, now_));
  now_ += absl::Minutes(1);
  EXPECT_EQ(Reallocated(), (Counts{{"early", 3}, {"late", 1}}));
  Reallocated();
  Run(SetMaxTasks{"late", 2});
  EXPECT_EQ(Reallocated(), (Counts{{"early", 2}, {"late", 2}}));
}

TEST_P(Displacing, AnIdleFrameworksPriorityChangesNothing) {
  const auto with = [&](const char* idle) {
    Restart();
    Reallocated(absl::StrCat(R"(
servers: [{name: s, count: 3, capacity: {cpu: 9, memory: 7}}, {name: t, capacity: {cpu: 4, memory: 30}}]
frameworks:
  - {name: a, demand: {cpu: 1, memory: 2}}
  - {name: idle, demand: {cpu: 1}, max_tasks: 0)",
                             idle, "}"));
    Reallocated(
        "frameworks: [{name: b, demand: {cpu: 2, memory: 1}}, {name: c, demand: {cpu: 1}}]");
    return AllocationOf(planner_->cluster());
  };
  EXPECT_EQ(with(""), with(", priority: 7"));
}

TEST(Line, ExplainPutsFirstWhoGetsTheNextTask) {
  Planner planner(std::make_unique<Cluster>(), {});
  RunToEnd(planner, Apply{ParseClusterFile(R"(
servers: [{name: s1, capacity: {cpu: 100, memory: 10}}, {name: s2, capacity: {cpu: 10, memory: 1000}}]
frameworks:
  - {name: a, demand: {cpu: 1, memory: 1}, running: {s1: 3}}
  - {name: b, demand: {cpu: 1}, running: {s1: 6}})",
                                           "test")
                              .value()});
  const Cluster& cluster = planner.cluster();
  EXPECT_EQ(Reporter(cluster, {}).Explain(cluster.frameworks().Find("b"), {}).place_in_line, 1);
  EXPECT_EQ(std::get<TaskGranted>(RunToEnd(planner, Allocate{})[0]).framework, "b");
}

INSTANTIATE_TEST_SUITE_P(EveryPolicy, Displacing, testing::ValuesIn(PolicyNames()), TestNameOf);

}  // namespace
}  // namespace fairfill::test
