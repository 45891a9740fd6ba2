#include <gmock/gmock.h>

#include "client/replay/domains.h"
#include "client/replay/hard_rules.h"
#include "cluster_file/cluster_file.h"

namespace fairfill::replay {
namespace {

// The block b1 has two racks of 4 servers, and b2 one of 2. One server has no label.
ClusterSpec TwoBlocks() {
  return ParseClusterFile(R"(
queues: [{name: small, selector: block=b2}, {name: small/below}]
servers:
  - {name: a, count: 4, capacity: {gpu: 2}, devices: [gpu], labels: {block: b1, rack: r1}}
  - {name: b, count: 4, capacity: {gpu: 2}, labels: {block: b1, rack: r2}}
  - {name: c, count: 2, capacity: {gpu: 2}, labels: {block: b2, rack: r3}}
  - {name: d, capacity: {gpu: 2}}
  - {name: e, capacity: {gpu: 64}, labels: {block: b2, rack: r3}, state: cordoned}
)",
                          "cluster")
      .value();
}

TEST(ReplayDomains, TheFewestAreTheRoomiestThatTheJobMayUse) {
  using testing::ElementsAre;
  const ClusterSpec cluster = TwoBlocks();
  Domains domains(cluster, {"block", "rack"});
  const Framework whole = {.demand = {{"gpu", 2000}}};
  EXPECT_THAT(domains.RoomFor(whole, 1), ElementsAre(4, 4, 2, 1));
  EXPECT_THAT(domains.RoomFor({.demand = {{"gpu", 600}}}, 1), ElementsAre(12, 8, 6, 3));
  EXPECT_THAT(domains.RoomFor({.demand = whole.demand, .queue = "small/below"}, 1), ElementsAre(2));
  EXPECT_EQ(domains.FewestFor(whole, 8, 0), 1);
  EXPECT_EQ(domains.FewestFor(whole, 9, 1), 3);
  EXPECT_EQ(domains.FewestFor(whole, 9, domains.server_level()), 9);
  EXPECT_EQ(domains.FewestFor(whole, 12, 0), 0);
}

TEST(ReplayDomains, AHardRuleAsksForTheFewestAsFarAsARuleCan) {
  using Rules = std::vector<TopologyRule>;
  const ClusterSpec cluster = TwoBlocks();
  Domains domains(cluster, {"block", "rack"});
  const auto rules_for = [&](std::int64_t tasks, Rules own = {}) {
    Framework gang = {.demand = {{"gpu", 2000}}, .min_tasks = tasks, .topology = std::move(own)};
    RequireFewestDomains(domains, gang);
    return gang.topology;
  };
  const TopologyRule block = {.label = "block"};
  const TopologyRule soft_rack = {.label = "rack", .soft = true};
  const TopologyRule server = {.soft = true};
  EXPECT_EQ(rules_for(1), Rules());
  EXPECT_EQ(rules_for(4), (Rules{block, {.label = "rack"}, server}));
  EXPECT_EQ(rules_for(6), (Rules{block, {.label = "rack", .segment_size = 3}, server}));
  EXPECT_EQ(rules_for(7), (Rules{block, soft_rack, server}));
  // The smaller block cannot hold half of ten.
  EXPECT_EQ(rules_for(10), (Rules{{.label = "block", .soft = true}, soft_rack, server}));
  EXPECT_EQ(rules_for(4, {soft_rack}), Rules{soft_rack});
}

}  // namespace
}  // namespace fairfill::replay
