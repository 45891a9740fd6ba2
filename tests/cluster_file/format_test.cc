#include <random>
#include <string>
#include <vector>

#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"
#include "tests/cluster_file/parsing.h"

namespace fairfill::test {
namespace {

constexpr ClusterFileFormat kYaml = ClusterFileFormat::kYaml;
constexpr ClusterFileFormat kJson = ClusterFileFormat::kJson;

void ExpectRoundTrip(const ClusterSpec& spec) {
  ASSERT_EQ(Validate(spec), absl::OkStatus());
  for (const ClusterFileFormat format : {kYaml, kJson}) {
    const std::string text = FormatClusterFile(spec, format);
    EXPECT_TRUE(Parse(text) == spec) << text;
  }
}

ClusterSpec NamedEverywhere(const std::string& name) {
  return {{{name, {{name, 1}}, {{name, name}}}},
          {{.name = name,
            .demand = {{name, 1}},
            .servers = {name, name},
            .gang = name,
            .running = {{name, 1}}}},
          {{.name = "q", .limit = {{name, 0}}}}};
}

TEST(Format, WritesAnItemToALineWithoutDefaults) {
  const ClusterSpec spec = {{{"s", {{"gpu", 0}, {"memory", 2'048'000}}, {{"ssd", "yes"}}}},
                            {{"f", {{"cpu", 500}}}, {"g", {{"cpu", 1000}}, 2500}}};
  EXPECT_EQ(FormatClusterFile(spec, kYaml), R"(servers:
  - {name: s, capacity: {memory: 2Ki}, labels: {ssd: "yes"}}
frameworks:
  - {name: f, demand: {cpu: 0.5}}
  - {name: g, demand: {cpu: 1}, weight: 2.5}
)");
  EXPECT_EQ(FormatClusterFile(spec, kJson), R"({
  "servers": [
    {"name": "s", "capacity": {"memory": "2Ki"}, "labels": {"ssd": "yes"}}
  ],
  "frameworks": [
    {"name": "f", "demand": {"cpu": "0.5"}},
    {"name": "g", "demand": {"cpu": "1"}, "weight": 2.5}
  ]
}
)");
}

TEST(Format, EveryFieldReadsBack) {
  ExpectRoundTrip({});
  ExpectRoundTrip(
      {{{"a", {}, {{"k", ""}}, {"k=v:NoExecute"}, ServerState::kActive},
        {"b", {{"memory", limits::kQuantity}}, {}, {}, ServerState::kCordoned}},
       {{.name = "f",
         .demand = {{"memory", 1}},
         .weight = 1,
         .max_tasks = 0,
         .selector = " !a,\r\n\tb in (c, d) ",
         .tolerations = {"*", "k="},
         .max_per_server = 1,
         .min_tasks = 4,
         .preemptible = false,
         .min_runtime = absl::Milliseconds(1),
         .grace_period = absl::Milliseconds(1001),
         .lease = limits::kDuration - absl::Milliseconds(1)},
        {.name = "g", .demand = {{"cpu", 1}}, .max_tasks = (std::int64_t{1} << 53) - 1}}});
}

TEST(Format, WritesQueuesJobsAndDevices) {
  const std::string file = R"(queues:
  - {name: a, weight: 2, guarantee: {gpu: 1}, limit: {gpu: 4, memory: 0}, order: fifo}
  - {name: b, priority: -2, preempt_within: none}
  - {name: c, priority: 7, preempt_within: priority}
  - {name: a/b}
servers:
  - {name: s, capacity: {gpu: 2}, devices: [gpu]}
frameworks:
  - {name: f, queue: a/b, demand: {gpu: 1}, priority: -5, gang: g, evict_whole: true}
  - {name: g, demand: {gpu: 1}, may_preempt: false, evict_last: true}
  - {name: j, demand: {gpu: 1}, expected_runtime: 2h, remove_when_done: true, running: {s: 2}}
)";
  EXPECT_EQ(FormatClusterFile(Parse(file), kYaml), file);
  ExpectRoundTrip(Parse(file));
}

TEST(Format, HostileNamesReadBack) {
  const std::vector<std::string> pieces = {
      "null", "~", "<<",   "no", "1e3",    "---",    "- ",     ": ",        " #", "*",
      "&",    "!", "%TAG", "@",  "`",      "|",      ">",      "?",         ",",  "[",
      "]",    "{", "}",    "\"", "'",      "\\",     "\\n",    "//",        "/*", "é",
      "😀",    "a", ".",    "  ", "\u00A0", "\uFFFE", "\uFFFF", "\U0010FFFF"};
  std::mt19937 random(1);
  for (int trial = 0; trial < 1000; ++trial) {
    std::string name;
    for (int i = 0; i <= trial % 4; ++i) name += pieces[random() % pieces.size()];
    if (ValidateName("name", name).ok()) ExpectRoundTrip(NamedEverywhere(name));
  }
  ExpectRoundTrip(NamedEverywhere(std::string(limits::kNameBytes, '"')));
}

TEST(Format, AGangThatCompletionsShrankIsWrittenAsItsRemainder) {
  const Framework shrunk = {.name = "f", .demand = {{"cpu", 1}}, .max_tasks = 2, .min_tasks = 5};
  EXPECT_EQ(Parse(FormatClusterFile({{}, {shrunk}}, kYaml)).frameworks.at(0).min_tasks, 2);
}

}  // namespace
}  // namespace fairfill::test
