#include <gmock/gmock.h>

#include "fairfill/error.h"
#include "tests/cluster_file/parsing.h"
#include "tests/support/real_data.h"

namespace fairfill::test {
namespace {

using ::testing::ElementsAre;

// A file whose fourth line begins more keys of a framework, or of a server.
std::string FrameworkWith(const std::string& keys) {
  return "frameworks:\n- name: f\n  demand: {cpu: 1}\n  " + keys;
}
std::string ServerWith(const std::string& keys) {
  return "servers:\n- name: s\n  capacity: {cpu: 1}\n  " + keys;
}
Framework ParseFramework(const std::string& keys) {
  return Parse(FrameworkWith(keys)).frameworks.at(0);
}

TEST(Schema, ReadsEveryKey) {
  const ClusterSpec spec = Parse(R"(
servers:
  - {name: s, capacity: {cpu: 1.0005, gpu: 0}, labels: {a: b}, taints: [k=v:NoExecute],
     state: draining}
frameworks:
  - {name: f, demand: {cpu: 1.0005, gpu: 0}, weight: 2.5, max_tasks: 9, servers: [s], selector: a=b,
     tolerations: [k], max_per_server: 3, min_tasks: 2, preemptible: false, min_runtime: 1h30m,
     grace_period: 250ms, lease: 30s}
)");
  EXPECT_THAT(spec.servers,
              ElementsAre(Server{
                  "s", {{"cpu", 1000}}, {{"a", "b"}}, {"k=v:NoExecute"}, ServerState::kDraining}));
  EXPECT_THAT(spec.frameworks, ElementsAre(Framework{.name = "f",
                                                     .demand = {{"cpu", 1001}},
                                                     .weight = 2500,
                                                     .max_tasks = 9,
                                                     .servers = {"s"},
                                                     .selector = "a=b",
                                                     .tolerations = {"k"},
                                                     .max_per_server = 3,
                                                     .min_tasks = 2,
                                                     .preemptible = false,
                                                     .min_runtime = absl::Minutes(90),
                                                     .grace_period = absl::Milliseconds(250),
                                                     .lease = absl::Seconds(30)}));
}

TEST(Schema, NullAndBlankListsMeanTheDefault) {
  EXPECT_EQ(ParseFramework("max_tasks: null\n  weight: ~\n  tolerations:\n  # - k"),
            (Framework{.name = "f", .demand = {{"cpu", 1000}}}));
}

TEST(Schema, CountNumbersTheCopies) {
  const ClusterSpec spec = Parse(ServerWith("count: 2"));
  EXPECT_THAT(spec.servers,
              ElementsAre(Server{"s-0", {{"cpu", 1000}}}, Server{"s-1", {{"cpu", 1000}}}));
  EXPECT_EQ(Parse(ServerWith("count: 1")).servers.at(0).name, "s-0");
  EXPECT_TRUE(Parse(ServerWith("count: 0")).servers.empty());
}

TEST(Schema, ValuesMayBeSpelledInSeveralWays) {
  for (const std::string ten : {"10", "'10'", "010", "+10", "10.0", "1e+01"}) {
    EXPECT_EQ(ParseFramework("max_tasks: " + ten).max_tasks, 10) << ten;
  }
  for (const std::string no : {"false", "False", "'false'", "no", "OFF"}) {
    EXPECT_FALSE(ParseFramework("preemptible: " + no).preemptible) << no;
  }
  for (const std::string time : {"90m", "1.5h", "1h 30m", "90 m", "5400000ms"}) {
    EXPECT_EQ(ParseFramework("lease: " + time).lease, absl::Minutes(90)) << time;
  }
  EXPECT_EQ(ParseFramework("lease: 2d 12h").lease, absl::Hours(60));
  EXPECT_EQ(ParseFramework("lease: 0").lease, absl::ZeroDuration());
}

TEST(Schema, LabelsStayAsTyped) {
  EXPECT_EQ(
      Parse(ServerWith("labels: {a: no, b: 1.10, c: 010, d: 'null', e: ''}")).servers.at(0).labels,
      (Labels{{"a", "no"}, {"b", "1.10"}, {"c", "010"}, {"d", "null"}, {"e", ""}}));
}

TEST(Schema, TakesKubernetesTaintsAndTolerations) {
  EXPECT_THAT(
      Parse(ServerWith("taints: [{key: k, value: v, effect: NoExecute, timeAdded: x}, {key: j}]"))
          .servers.at(0)
          .taints,
      ElementsAre("k=v:NoExecute", "j"));
  EXPECT_THAT(ParseFramework(R"(tolerations:
    - {key: k, operator: Equal, value: v, effect: NoSchedule}
    - {key: k}
    - {key: k, operator: Exists}
    - {operator: Exists, effect: NoExecute})")
                  .tolerations,
              ElementsAre("k=v:NoSchedule", "k=", "k", "*:NoExecute"));
  ExpectRefusals({
      {ServerWith("taints: [{value: v}]"), "f:4: servers[0].taints[0].key: is required"},
      {ServerWith("taints: [{key: a=b}]"), "f:4: servers[0].taints[0].key: must not hold"},
      {FrameworkWith("tolerations: [{value: v}]"), "f:4: ", "key: is required unless"},
      {FrameworkWith("tolerations: [{key: k, operator: In}]"), "f:4: ", "Equal or Exists"},
      {FrameworkWith("tolerations: [{operator: Exists, value: v}]"), "f:4: ", "must be empty"},
      {FrameworkWith("tolerations: [{key: k, tolerationSeconds: 9}]"), "f:4: ", "cannot expire"},
  });
}

TEST(Schema, RefusesMistypedDoubledAndMissingKeys) {
  ExpectRefusals({
      {FrameworkWith("maxTasks: 1"),
       "f:4: frameworks[0].maxTasks: unknown key; did you mean \"max_tasks\"?"},
      {ServerWith("remarks: x"), "f:4: servers[0].remarks: unknown key; the keys here are name,"},
      {"\nserver: []", "f:2: server: unknown key; did you mean \"servers\"?"},
      {"servers: []\ndefaults: {}", "f:2: defaults: unknown key", "x-"},
      {ServerWith("name: t"), "f:4: servers[0].name: given twice, first on line 2"},
      {"{\"servers\": [{}, {\"labels\": {\"a\": 1,\n\"a\": 2}}]}",
       "f:2: servers[1].labels.a: given twice"},
      {"servers:\n- name: s", "f:2: servers[0].capacity: is required"},
      {"frameworks:\n- demand: {cpu: 1}", "f:2: frameworks[0].name: is required"},
      {"", "f:1: the file lists neither"},
      {"# nothing\n---\nservers:\n", "f:1: the file lists neither"},
      {"- name: s", "f:1: expected a mapping with the keys servers and frameworks"},
  });
}

TEST(Schema, TellsAnotherKindOfDocumentFromAMistake) {
  const auto reason = [](const char* file) {
    return DetailOf(ParseClusterFile(file, "f").status()).reason;
  };
  EXPECT_EQ(reason("apiVersion: v1\nkind: Node"), kNotAClusterFile);
  EXPECT_EQ(reason("name,cpu\na,1"), kNotAClusterFile);
  EXPECT_EQ(reason("server: []"), "UNKNOWN_KEY");
  EXPECT_EQ(reason("servers: [{remarks: x}]"), "UNKNOWN_KEY");
}

TEST(Schema, RefusesWhatIsAmbiguous) {
  ExpectRefusals({
      {FrameworkWith("lease: 30"), "f:4: frameworks[0].lease: needs a unit, as in 30s or 30m"},
      {FrameworkWith("lease: 1 5s"), "f:4: frameworks[0].lease: expected a duration"},
      {FrameworkWith("max_tasks:"), "f:4: frameworks[0].max_tasks: has no value"},
      {FrameworkWith("max_tasks: 1.0001"), "f:4: frameworks[0].max_tasks: expected a whole number"},
      {FrameworkWith("max_tasks: 99999999999999999999"), "f:4: frameworks[0].max_tasks: too large"},
      {FrameworkWith("preemptible: maybe"), "f:4: frameworks[0].preemptible: expected true or"},
      {FrameworkWith("servers: a, b"), "f:4: frameworks[0].servers: expected a list"},
      {FrameworkWith("selector: {a: b}"), "f:4: frameworks[0].selector: expected text"},
      {FrameworkWith("selector: !spot"), "f:4: ", "quote text that begins with !"},
      {FrameworkWith("selector: ! spot"), "f:4: ", "quote text that begins with !"},
      {FrameworkWith("tolerations: [*]"), "f:4: ", "quote text that begins with *"},
      {ServerWith("labels: {a=b}"), "f:4: servers[0].labels.a=b: expected text"},
      {ServerWith("state: down"), "f:4: servers[0].state: expected active, cordoned or draining"},
      {"servers: [{name: s, capacity: {cpu: 1,5}}]", "f:1: servers[0].capacity.5: a comma splits"},
      {"servers: [{name: s, capacity: {cpu:1}}]", "f:1: ", "a colon, a space"},
      {"frameworks: [{selector: a in (b, c)}]", "f:1: ", "quote text that holds a comma"},
  });
}

TEST(Schema, ValidationErrorsPointAtTheirLine) {
  ExpectRefusals({
      {"servers:\n- name: s\n  capacity:\n    a: 1\n    a.b/memory: 512m",
       "f:5: servers[0].capacity.a.b/memory: ", "did you mean 512Mi?"},
      {ServerWith("taints:\n  - a\n  - b:Never"), "f:6: servers[0].taints[1]: the effect must be"},
      {FrameworkWith("servers:\n  - a\n  - ' b'"), "f:6: frameworks[0].servers: must not begin"},
      {FrameworkWith("selector: a in b"), "f:4: frameworks[0].selector: expected ("},
      {FrameworkWith("lease: inf"), "f:4: frameworks[0].lease: must be from"},
      {FrameworkWith("max_tasks: 2\n  min_tasks: 3"), "f:5: frameworks[0].min_tasks: must not"},
      {ServerWith("count: 3\n- {name: s-2, capacity: {}}"),
       "f:5: servers[1].name: used twice, first on line 2"},
      {FrameworkWith("\n---\n") + FrameworkWith(""), "f:7: frameworks[0].name: used twice"},
      {"servers: [{count: 1, capacity: {}, name: " + std::string(252, 'n') + "}]",
       "f:1: servers[0].name: more than the limit"},
  });
  EXPECT_THAT(DetailOf(ParseClusterFile(FrameworkWith("weight: x"), "f").status()),
              testing::FieldsAre("INVALID_QUANTITY", "frameworks[0].weight", "x"));
}

TEST(Files, TheExamplesAreValid) {
  EXPECT_EQ(ReadClusterFile("examples/cluster.yaml").value().servers.size(), 9);
  EXPECT_EQ(ReadClusterFile("examples/paper.yaml").value().frameworks.at(1),
            (Framework{"f2", {{"cpu", 1000}, {"memory", 5000}}}));
}

TEST(Files, AnUnreadableFileIsNamed) {
  EXPECT_EQ(ReadClusterFile("absent.yaml").status().message(),
            "absent.yaml: cannot read: No such file or directory");
  EXPECT_EQ(ReadClusterFile("examples").status().message(),
            "examples: cannot read: Is a directory");
}

TEST(Files, ReadsARealCluster) {
  const std::optional<std::string> path = RealDataPath("google-2011.json");
  if (!path) return;
  const ClusterSpec spec = ReadClusterFile(*path).value();
  EXPECT_EQ(spec.servers.size(), 12'477);
  EXPECT_EQ(spec.servers.at(0), (Server{"m00000", {{"cpu", 500'000}, {"memory", 249'300}}}));
}

}  // namespace
}  // namespace fairfill::test
