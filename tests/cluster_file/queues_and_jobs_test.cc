#include <gmock/gmock.h>

#include <fstream>

#include "tests/cluster_file/parsing.h"

namespace fairfill::test {
namespace {

using ::testing::ElementsAre;
using ::testing::EndsWith;

std::string QueueWith(const std::string& keys) { return "queues:\n- name: q\n  " + keys; }
std::string JobWith(const std::string& keys) {
  return "frameworks:\n- name: f\n  demand: {cpu: 1}\n  " + keys;
}

TEST(Queues, AreReadWithTheirZeroLimits) {
  EXPECT_THAT(
      Parse(R"(queues:
  - {name: a, weight: 0.5, guarantee: {gpu: 16, cpu: 0}, limit: {gpu: 64, ssd: 0}, order: FIFO}
  - {name: b/c, limit: null}
)")
          .queues,
      ElementsAre(
          Queue{"a", 500, {{"gpu", 16'000}}, {{"gpu", 64'000}, {"ssd", 0}}, QueueOrder::kFifo},
          Queue{"b/c"}));
}

TEST(Queues, TheControlsOverPreemptionAreRead) {
  EXPECT_THAT(
      Parse(R"(queues:
  - {name: a, priority: -2, preempt_within: None}
  - {name: b, priority: 3, preempt_within: priority}
  - {name: c, priority: 0, preempt_within: share}
)")
          .queues,
      ElementsAre(Queue{.name = "a", .priority = -2, .preempt_within = PreemptWithin::kNone},
                  Queue{.name = "b", .priority = 3, .preempt_within = PreemptWithin::kPriority},
                  Queue{"c"}));
}

TEST(Queues, ErrorsNameTheLineAndField) {
  ExpectRefusals({
      {"queues:\n- name: a//b", "f:2: queues[0].name: no part of a path may be empty"},
      {"queues: [a]", "f:1: queues[0]: expected a mapping"},
      {"queue: []", "f:1: queue: unknown key; did you mean \"queues\"?"},
      {QueueWith("limits: {}"), "f:3: queues[0].limits: unknown key; did you mean \"limit\"?"},
      {QueueWith("limit:"), "f:3: queues[0].limit: has no value"},
      {QueueWith("order: lifo"), "f:3: queues[0].order: expected fair or fifo"},
      {QueueWith("priority: high"), "f:3: queues[0].priority: expected a whole number"},
      {QueueWith("priority: 2147483648"), "f:3: queues[0].priority: must be from -2147483648"},
      {QueueWith("priority:"), "f:3: queues[0].priority: has no value"},
      {QueueWith("preempt_within: false"),
       "f:3: queues[0].preempt_within: expected share, priority or none"},
      {QueueWith("preempt_within:"), "f:3: queues[0].preempt_within: has no value"},
      {QueueWith("weight: 0"), "f:3: queues[0].weight: "},
      {QueueWith("limit: {gpu: 0}\n  guarantee: {gpu: 1}"),
       "f:4: queues[0].guarantee.gpu: must not exceed the limit"},
      {QueueWith("\n- name: q"), "f:4: queues[1].name: used twice, first on line 2"},
  });
}

TEST(Jobs, EveryKeyIsRead) {
  EXPECT_THAT(Parse(JobWith("queue: a/b\n  priority: -3\n  gang: g\n  expected_runtime: 2h\n"
                            "  may_preempt: false\n  evict_last: true\n"
                            "  remove_when_done: yes\n  running: {s: 2, t.1: '1'}"))
                  .frameworks,
              ElementsAre(Framework{.name = "f",
                                    .demand = {{"cpu", 1000}},
                                    .queue = "a/b",
                                    .priority = -3,
                                    .gang = "g",
                                    .expected_runtime = absl::Hours(2),
                                    .remove_when_done = true,
                                    .running = {{"s", 2}, {"t.1", 1}},
                                    .may_preempt = false,
                                    .evict_last = true}));
}

TEST(Jobs, ValuesMayBeSpelledAsProgramsWriteThem) {
  EXPECT_EQ(Parse(JobWith("priority: -3.0")).frameworks.at(0).priority, -3);
  EXPECT_EQ(Parse(QueueWith("order: ' fifo '")).queues.at(0).order, QueueOrder::kFifo);
  ExpectRefusals({{JobWith("priority: --3.0"), "f:4: ", "expected a whole number"}});
}

TEST(Jobs, ErrorsNameTheLineAndField) {
  ExpectRefusals({
      {JobWith("queue:"), "f:4: frameworks[0].queue: has no value"},
      {JobWith("queue: /a"), "f:4: frameworks[0].queue: no part of a path may be empty"},
      {JobWith("priority: 2147483648"), "f:4: frameworks[0].priority: must be from -2147483648"},
      {JobWith("priority: high"), "f:4: frameworks[0].priority: expected a whole number"},
      {JobWith("may_preempt: never"), "f:4: frameworks[0].may_preempt: expected true or"},
      {JobWith("may_preempt:"), "f:4: frameworks[0].may_preempt: has no value"},
      {JobWith("evict_last: maybe"), "f:4: frameworks[0].evict_last: expected true or"},
      {JobWith("evict_last:"), "f:4: frameworks[0].evict_last: has no value"},
      {JobWith("expected_runtime: 60"), "f:4: frameworks[0].expected_runtime: needs a unit"},
      {JobWith("running: [s]"), "f:4: frameworks[0].running: expected a count of tasks by server"},
      {JobWith("running:\n    s: 1\n    t: -1"), "f:6: frameworks[0].running.t: must be from 0"},
      {JobWith("running: {s}"), "f:4: frameworks[0].running.s: expected a whole number"},
  });
}

TEST(Jobs, RunningNamesACopyAndNotTheCountedEntry) {
  const std::string servers = "\n---\nservers: [{name: n, count: 3, capacity: {cpu: 1}}]";
  EXPECT_EQ(Parse(JobWith("running: {n-2: 1}") + servers).frameworks.at(0).running.at("n-2"), 1);
  ExpectRefusals({{JobWith("running: {n: 1}") + servers, "f:4: frameworks[0].running: ", "n-0"}});
}

TEST(Devices, AreCopiedByCountAndMustBeWhole) {
  const ClusterSpec spec =
      Parse("servers: [{name: s, count: 2, capacity: {gpu: 8}, devices: [gpu]}]");
  EXPECT_THAT(spec.servers.at(1).devices, ElementsAre("gpu"));
  ExpectRefusals({
      {"servers:\n- name: s\n  devices: [gpu]\n  capacity: {gpu: 1.5}",
       "f:4: servers[0].capacity.gpu: must be a whole number of units"},
      {"servers: [{name: s, capacity: {}, devices: gpu}]",
       "f:1: servers[0].devices: expected a list"},
  });
}

TEST(WholeCluster, ListsEveryQueueAndServerThatItNames) {
  const auto read = [](const std::string& keys) {
    const std::string path = testing::TempDir() + "whole_cluster.yaml";
    std::ofstream(path) << JobWith(keys) << "\nqueues: [{name: research/vision}]\n"
                        << "servers: [{name: s, capacity: {}}]";
    EXPECT_EQ(ReadClusterFile(path).status(), absl::OkStatus());
    return std::string(ReadWholeClusterFile(path).status().message());
  };
  EXPECT_EQ(read("queue: research\n  running: {s: 1}"), "");
  EXPECT_THAT(read("queue: reserch"),
              EndsWith(":4: frameworks[0].queue: the file lists no such queue; did you mean "
                       "\"research\"? (got \"reserch\")"));
  EXPECT_THAT(read("running:\n    s: 1\n    other: 1"),
              EndsWith(":6: frameworks[0].running: the file lists no such server (got \"other\")"));
}

}  // namespace
}  // namespace fairfill::test
