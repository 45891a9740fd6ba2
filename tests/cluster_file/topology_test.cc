#include <gmock/gmock.h>

#include "cluster_file/rule_text.h"
#include "tests/cluster_file/parsing.h"

namespace fairfill::test {
namespace {

std::string JobWithRule(const std::string& rule) {
  return "frameworks:\n- name: f\n  demand: {cpu: 1}\n  min_tasks: 6\n  topology:\n  - {rule: "
         "together, label: block}\n  - " +
         rule;
}

TEST(TopologyKeys, AreWrittenAsTheyWereRead) {
  const std::string file =
      "queues:\n  - {name: q, selector: \"model in (a, b)\"}\nservers: []\nframeworks:\n"
      "  - {name: f, queue: q, demand: {gpu: 8}, min_tasks: 4, groups: [own, \"q:shared\", "
      "\":all\"], "
      "topology: [{rule: together, label: rack, soft: true, segment_size: 2}, "
      "{rule: spread, label: zone, max_skew: 2, min_domains: 3, selector: \"\", heed_taints: "
      "true}, "
      "{rule: near, label: zone, group: cache}, {rule: apart, group: \":db\"}], "
      "prefer: [\"model=a, zone=b\", fast]}\n"
      "  - {name: g, demand: {cpu: 1}, repairable: false, max_evicting: 0, eviction_budget: web, "
      "endless: true}\n";
  const ClusterSpec spec = Parse(file);
  EXPECT_EQ(spec.frameworks.at(0).topology.at(1), (TopologyRule{.rule = TopologyRuleKind::kSpread,
                                                                .label = "zone",
                                                                .max_skew = 2,
                                                                .min_domains = 3,
                                                                .selector = "",
                                                                .heed_taints = true}));
  EXPECT_EQ(FormatClusterFile(spec, ClusterFileFormat::kYaml), file);
  EXPECT_EQ(Parse(FormatClusterFile(spec, ClusterFileFormat::kJson)), spec);
}

TEST(TopologyKeys, AMistakeIsNamedWithItsLine) {
  const std::string at = "f:7: frameworks[0].topology[1]";
  ExpectRefusals({
      {JobWithRule("{rule: togther, label: rack}"), at + ".rule: ", "did you mean \"together\"?"},
      {JobWithRule("{rule: spread, lable: rack}"), at + ".lable: ", "did you mean \"label\"?"},
      {JobWithRule("{label: rack}"), at + ".rule: is required"},
      {JobWithRule("together"), at + ": expected a mapping such as {rule: together"},
      {JobWithRule("{rule: spread, label: }"), at + ".label: has no value"},
      {JobWithRule("{rule: spread, soft: maybe}"), at + ".soft: expected true or false"},
      {JobWithRule("{rule: together, segment_size: 4}"), at + ".segment_size: must divide"},
      {JobWithRule("{rule: apart, max_skew: 2}"), at + ".max_skew: is only for the rule spread"},
      {JobWithRule("{rule: apart, label: block}"), at + ": contradicts topology[0]"},
      {JobWithRule("{rule: apart, group: \"other:db\"}"), at + ".group: the part before"},
      {"queues:\n- name: q\n  selector: a in b", "f:3: queues[0].selector: "},
      {"queues:\n- name: q\n  selector:", "f:3: queues[0].selector: has no value"},
      {"frameworks:\n- name: f\n  demand: {cpu: 1}\n  prefer:\n  - a=b\n  - a in b",
       "f:6: frameworks[0].prefer[1]: "},
  });
}

TEST(RuleText, ReadsBackAsItIsWritten) {
  for (const char* text : {"together rack", "soft together server", "spread example.com/zone",
                           "near ml:cache@rack", "soft apart db@server"})
    EXPECT_EQ(RuleText(ParseRuleText(text).value()), text);
  EXPECT_EQ(ParseRuleText(" Soft  APART db@server").value(),
            (TopologyRule{.rule = TopologyRuleKind::kApart, .group = "db", .soft = true}));
  for (const char* text : {"", "soft", "rack", "together", "near cache", "apart db@", "apart @rack",
                           "beside rack", "together a b"})
    EXPECT_FALSE(ParseRuleText(text).ok()) << text;
}

}  // namespace
}  // namespace fairfill::test
