#include "tests/pipeline/random_jobs.h"

#include <array>

#include "absl/strings/str_cat.h"

namespace fairfill::server::test {
namespace {

using fairfill::test::RandomCluster;

// Any name in the table, or an empty one if there is none.
template <typename Table>
std::string AnyNameIn(const Table& table, RandomCluster& random) {
  if (table.size() == 0) return "";
  return std::next(table.in_order().begin(), random.Below(std::ssize(table)))->first;
}

Queue MakeQueue(RandomCluster& random) {
  constexpr std::array<const char*, 4> kPaths = {"a", "b", "b/x", "b/y"};
  Queue queue = {.name = kPaths.at(random.Below(kPaths.size())),
                 .weight = 1000 * (1 + random.Below(3))};
  if (random.OneIn(3)) queue.guarantee["card"] = 1000;
  if (random.OneIn(3)) queue.limit["card"] = 1000 * (1 + random.Below(4));
  if (random.OneIn(3)) queue.order = QueueOrder::kFifo;
  return queue;
}

// A server may gain or lose its devices, or some of its cards, while tasks run.
Server MakeServerWithCards(RandomCluster& random) {
  Server server = {.name = absl::StrCat("s", random.Below(3)),
                   .capacity = {{"card", 1000 * (1 + random.Below(4))}}};
  if (!random.OneIn(3)) server.devices = {"card"};
  return server;
}

Framework MakeJob(RandomCluster& random, const Cluster& cluster) {
  constexpr std::array<Milli, 4> kDemands = {400, 600, 1000, 2000};
  const std::int64_t number = random.Below(kDemands.size());
  Framework job = {.name = absl::StrCat("j", number),
                   .demand = {{"card", kDemands.at(number)}},
                   .max_tasks = 1 + random.Below(4),
                   .grace_period = absl::Seconds(random.OneIn(2) ? 0 : 30),
                   .queue = AnyNameIn(cluster.queues(), random),
                   .priority = static_cast<std::int32_t>(random.Below(3) - 1),
                   .expected_runtime = absl::Seconds(10 * random.Below(3)),
                   .remove_when_done = random.OneIn(2)};
  if (random.OneIn(3)) {
    job.gang = "gang";
    job.min_tasks = 1;
  }
  return job;
}

}  // namespace

Command MakeJobCommand(RandomCluster& random, const Cluster& cluster) {
  switch (random.Below(12)) {
    case 0:
      return Apply{{.queues = {MakeQueue(random)}}};
    case 1:
      return random.OneIn(2) ? Command(RemoveQueue{AnyNameIn(cluster.queues(), random)})
                             : Adopt{{{AnyNameIn(cluster.frameworks(), random),
                                       AnyNameIn(cluster.servers(), random)}}};
    case 2:
    case 3:
      return Apply{{.servers = {MakeServerWithCards(random)}}};
    case 4:
    case 5:
    case 6:
      return Apply{{.frameworks = {MakeJob(random, cluster)}}, !random.OneIn(3)};
    case 7:
      return Release{.framework = AnyNameIn(cluster.frameworks(), random),
                     .count = 2,
                     .completed = true,
                     .refill = random.OneIn(2)};
    case 8:
      return Reallocate{.consolidate = random.OneIn(2), .evict_gangs = random.OneIn(2)};
    default:
      return random.MakeCommand(cluster, {});
  }
}

}  // namespace fairfill::server::test
