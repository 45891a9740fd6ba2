#include "tests/support/random_cluster.h"

#include <array>

#include "absl/strings/str_cat.h"
#include "scheduler_core/model/topology.h"

namespace fairfill::test {
namespace {

constexpr std::array<const char*, 5> kResources = {"memory", "cpu", "gpu", "disk", "net"};
// The first is the root.
constexpr std::array<const char*, 8> kQueuePaths = {"",    "a",   "b",   "c",
                                                    "b/x", "b/y", "c/x", "b/y/z"};
constexpr std::array<const char*, 3> kGroupNames = {"local", ":red", ":blue"};
constexpr std::array<Milli, 6> kCardDemands = {250, 400, 600, 1000, 1000, 2000};

}  // namespace

RandomCluster::RandomCluster(std::uint64_t seed, const Options& options)
    : random_(seed),
      counts_(~seed),
      controls_(seed + (std::uint64_t{1} << 32U)),
      options_(options),
      resources_(1 + Below(5)),
      unit_(OneIn(4) ? Milli{1} << 56 : 500) {}

Milli RandomCluster::Amount(std::int64_t units) {
  return units == 0 ? 0 : units * unit_ + (unit_ > 1000 ? Below(3) : 0);
}

Queue RandomCluster::MakeQueue(const char* path) {
  Queue queue = {path};
  if (OneIn(2)) queue.weight = 500 * (1 + Below(6));
  const char* resource = kResources[Below(resources_)];
  const std::int64_t guaranteed = OneIn(4) ? 1 + Below(12) : 0;
  if (guaranteed > 0) queue.guarantee[resource] = Amount(guaranteed);
  if (OneIn(5)) queue.limit[resource] = queue.guarantee[resource] + Amount(Below(16));
  if (OneIn(6)) queue.order = QueueOrder::kFifo;
  if (counts_() % 8 == 0)
    queue.max_tasks = static_cast<std::int64_t>(counts_() % options_.servers) * 2;
  if (controls_() % 6 == 0) queue.priority = static_cast<std::int32_t>(controls_() % 3) - 1;
  if (controls_() % 6 == 0) queue.preempt_within = static_cast<PreemptWithin>(controls_() % 3);
  if (options_.topology && OneIn(8)) queue.selector = OneIn(2) ? "zone!=1" : "(zone=0 | !rack)";
  return queue;
}

void RandomCluster::MakeIntoJob(Framework& framework) {
  if (OneIn(2)) framework.expected_runtime = absl::Seconds(1 + Below(60));
  framework.remove_when_done = framework.max_tasks && OneIn(3);
  framework.evict_whole = counts_() % 8 == 0;
  if (!OneIn(3)) return;
  framework.gang = "gang";
  framework.min_tasks = std::min(Below(3), framework.max_tasks.value_or(9));
  if (options_.queues) framework.queue = kQueuePaths[Below(2)];
}

Command RandomCluster::MakeJobEdit() {
  if (options_.queues && OneIn(2))
    return Apply{{.queues = {MakeQueue(kQueuePaths[1 + Below(kQueuePaths.size() - 1)])}}};
  if (!options_.jobs) return Tick{};
  return Adopt{{{AnyFramework(), AnyServer()}}};
}

TopologyRule RandomCluster::MakeRule(const Framework& framework) {
  constexpr std::array<const char*, 3> kLabels = {"zone", "rack", ""};
  TopologyRule rule = {.rule = static_cast<TopologyRuleKind>(Below(4)),
                       .label = kLabels[Below(3)],
                       .soft = OneIn(4)};
  if (rule.rule == TopologyRuleKind::kTogether) {
    if (framework.min_tasks > 0 && framework.min_tasks % 2 == 0 && OneIn(3)) rule.segment_size = 2;
    return rule;
  }
  if (!OneIn(3)) rule.group = kGroupNames[Below(kGroupNames.size())];
  if (rule.rule != TopologyRuleKind::kSpread) return rule;
  rule.max_skew = Below(3);
  if (OneIn(6)) rule.min_domains = 3;
  if (OneIn(6)) rule.selector = OneIn(2) ? "" : "zone!=0";
  rule.heed_taints = OneIn(6);
  return rule;
}

void RandomCluster::GiveRules(Framework& framework) {
  for (const char* group : kGroupNames) {
    if (OneIn(3)) framework.groups.emplace_back(group);
  }
  for (std::int64_t rules = Below(3); rules > 0; --rules) {
    framework.topology.push_back(MakeRule(framework));
    if (!ValidateTopology(framework).ok()) framework.topology.pop_back();
  }
  if (OneIn(5)) framework.prefer = {"zone=1", "rack"};
}

Server RandomCluster::MakeServer(std::int64_t number) {
  Server server = {.name = "s" + std::to_string(number),
                   .labels = {{"zone", std::to_string(Below(3))}}};
  const bool standard = OneIn(2);
  for (std::int64_t r = 0; r < resources_; ++r) {
    server.capacity[kResources[r]] =
        Amount(standard ? 12 : (r > 1 && OneIn(3) ? 0 : 2 + Below(22)));
  }
  if (OneIn(8)) server.taints = {"dedicated=batch"};
  if (OneIn(12)) server.state = ServerState::kCordoned;
  if (options_.devices && !OneIn(4)) {
    server.capacity["card"] = kMilliPerUnit * (1 + Below(4));
    if (!OneIn(6)) server.devices = {"card"};
  }
  if (options_.topology && !OneIn(8))
    server.labels["rack"] =
        absl::StrCat(server.labels["zone"], "-", Below(1 + options_.servers / 6));
  return server;
}

Framework RandomCluster::MakeFramework(std::int64_t number) {
  Framework framework = {.name = "f" + std::to_string(number)};
  const bool standard = OneIn(3);
  for (std::int64_t r = 0; r < resources_; ++r)
    framework.demand[kResources[r]] = Amount(standard ? 2 : Below(5));
  if (!standard) framework.demand[kResources[Below(resources_)]] = Amount(1 + Below(7));
  if (OneIn(3)) framework.weight = 500 * (1 + Below(6));
  if (OneIn(3)) framework.max_tasks = Below(3 * options_.servers);
  if (OneIn(5)) framework.selector = OneIn(2) ? "zone in (0, 1)" : "zone=2";
  if (OneIn(10)) framework.servers = {AnyServer(), AnyServer(), AnyServer()};
  if (OneIn(3)) framework.tolerations = {"dedicated"};
  if (OneIn(6)) framework.max_per_server = 1 + Below(3);
  if (OneIn(options_.topology ? 3 : 6))
    framework.min_tasks = std::min(2 + Below(4), framework.max_tasks.value_or(9));
  if (options_.devices && !OneIn(3))
    framework.demand["card"] = kCardDemands[Below(kCardDemands.size())];
  if (options_.queues) {
    framework.queue = kQueuePaths[Below(kQueuePaths.size())];
    if (OneIn(3)) framework.priority = static_cast<std::int32_t>(Below(3) - 1);
    framework.may_preempt = controls_() % 10 != 0;
    framework.evict_last = controls_() % 8 == 0;
  }
  if (options_.jobs) MakeIntoJob(framework);
  if (options_.topology) GiveRules(framework);
  if (options_.slow_ends) {
    if (OneIn(3)) framework.max_evicting = Below(3);
    if (OneIn(3)) framework.eviction_budget = ":budget";
    framework.repairable = !OneIn(5);
    framework.endless = framework.expected_runtime == absl::ZeroDuration() && OneIn(5);
  }
  if (!options_.timed) return framework;
  framework.preemptible = !OneIn(8);
  if (OneIn(8)) framework.min_runtime = absl::Seconds(1 + Below(20));
  if (OneIn(2)) framework.grace_period = absl::Seconds(1 + Below(20));
  if (OneIn(10)) framework.lease = absl::Seconds(30);
  return framework;
}

ClusterSpec RandomCluster::MakeSpec() {
  ClusterSpec spec;
  for (std::size_t i = 1; options_.queues && i < kQueuePaths.size(); ++i)
    spec.queues.push_back(MakeQueue(kQueuePaths[i]));
  for (std::int64_t i = options_.servers - Below(options_.servers / 2 + 1); i > 0; --i) {
    spec.servers.push_back(MakeServer(i - 1));
  }
  for (std::int64_t i = options_.frameworks - Below(options_.frameworks / 2 + 1); i > 0; --i) {
    spec.frameworks.push_back(MakeFramework(i - 1));
  }
  return spec;
}

Command RandomCluster::MakeEdit(const Cluster& cluster) {
  if ((options_.queues || options_.jobs) && OneIn(8)) return MakeJobEdit();
  switch (Below(12)) {
    case 0:
      return Apply{{.servers = {MakeServer(Below(options_.servers))}}};
    case 1:
    case 2: {
      Framework framework = MakeFramework(Below(options_.frameworks));
      const FrameworkSlot slot = cluster.frameworks().Find(framework.name);
      if (slot != kNoSlot && !OneIn(4)) framework.demand = cluster.framework(slot).spec->demand;
      return Apply{{.frameworks = {framework}}};
    }
    case 3:
      return OneIn(2) ? Command(RemoveServer{AnyServer(), true})
                      : RemoveFramework{AnyFramework(), true};
    case 4:
      return SetMaxTasks{AnyFramework(), OneIn(2) ? std::optional(Below(20)) : std::nullopt};
    case 5:
      return SetServerState{AnyServer(), OneIn(3) ? ServerState::kCordoned : ServerState::kActive};
    case 6:
      return Release{.framework = AnyFramework(), .count = Below(10)};
    default: {
      const auto task =
          cluster.tasks().lower_bound(Below(static_cast<std::int64_t>(cluster.next_task_id())));
      return Release{.task_ids = {task == cluster.tasks().end() ? 1 : task->first},
                     .completed = OneIn(4),
                     .grace_period = absl::Seconds(options_.slow_ends ? 5 * Below(3) : 0)};
    }
  }
}

Command RandomCluster::MakeCalendarEdit(const Cluster& cluster, absl::Time now) {
  const std::string name = "w" + std::to_string(Below(3));
  const std::vector<QueueSlot> queues = cluster.queues().SlotsInOrder();
  const QueueSlot queue = queues[Below(std::ssize(queues))];
  const FrameworkSlot job = cluster.frameworks().Find(AnyFramework());
  if (OneIn(8)) return RemoveWindow{name};
  if (job != kNoSlot && OneIn(3)) {
    Framework framework = *cluster.framework(job).spec;
    framework.max_runtime = absl::Seconds(Below(20));
    return Apply{{.frameworks = {framework}}};
  }
  if (queue != kRootQueue && OneIn(4)) {
    Queue limited = *cluster.queue(queue).spec;
    limited.max_runtime = absl::Seconds(Below(30));
    return Apply{{.queues = {limited}}};
  }
  Window window = {.name = name, .start_time = now + absl::Seconds(Below(30))};
  window.end_time = window.start_time + absl::Seconds(1 + Below(20));
  if (OneIn(2)) window.queue = cluster.queue(queue).name();
  for (std::int64_t servers = Below(4); servers > 0; --servers)
    window.servers.push_back(AnyServer());
  return Apply{{.windows = {window}}};
}

Command RandomCluster::MakeCommand(const Cluster& cluster, const FillOptions& fill) {
  const std::optional<std::int64_t> limit = OneIn(4) ? std::optional(Below(6)) : std::nullopt;
  switch (Below(20)) {
    case 0:
    case 1:
    case 2:
      return Allocate{fill};
    case 3:
    case 4:
    case 5:
      return Reallocate{ReallocateMode::kMinimal, limit, fill, options_.jobs && OneIn(2),
                        options_.jobs && OneIn(2)};
    case 6:
      return Reallocate{ReallocateMode::kFull, limit, fill};
    case 7:
      return OneIn(2) ? Command(SetServerState{AnyServer(), ServerState::kDraining})
                      : Heartbeat{AnyFramework()};
    case 8:
      return Release{.framework = AnyFramework(), .count = 1, .refill = true};
    case 9:
    case 10:
      return Tick{};
    default:
      return MakeEdit(cluster);
  }
}

}  // namespace fairfill::test
