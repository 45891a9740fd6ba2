#include "tests/support/random_cluster.h"

#include <array>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "scheduler_core/report/reporter.h"

namespace fairfill::test {
namespace {

constexpr std::array<const char*, 5> kResources = {"memory", "cpu", "gpu", "disk", "net"};

}  // namespace

RandomCluster::RandomCluster(std::uint64_t seed, const Options& options)
    : random_(seed),
      options_(options),
      resources_(1 + Below(5)),
      unit_(OneIn(4) ? Milli{1} << 56 : 500) {}

Milli RandomCluster::Amount(std::int64_t units) {
  return units == 0 ? 0 : units * unit_ + (unit_ > 1000 ? Below(3) : 0);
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
  if (OneIn(6)) framework.min_tasks = std::min(2 + Below(4), framework.max_tasks.value_or(9));
  if (!options_.timed) return framework;
  framework.preemptible = !OneIn(8);
  if (OneIn(8)) framework.min_runtime = absl::Seconds(1 + Below(20));
  if (OneIn(2)) framework.grace_period = absl::Seconds(1 + Below(20));
  if (OneIn(10)) framework.lease = absl::Seconds(30);
  return framework;
}

ClusterSpec RandomCluster::MakeSpec() {
  ClusterSpec spec;
  for (std::int64_t i = options_.servers - Below(options_.servers / 2 + 1); i > 0; --i) {
    spec.servers.push_back(MakeServer(i - 1));
  }
  for (std::int64_t i = options_.frameworks - Below(options_.frameworks / 2 + 1); i > 0; --i) {
    spec.frameworks.push_back(MakeFramework(i - 1));
  }
  return spec;
}

Command RandomCluster::MakeEdit(const Cluster& cluster) {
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
                     .completed = OneIn(4)};
    }
  }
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
      return Reallocate{ReallocateMode::kMinimal, limit, fill};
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

std::string Dump(const Cluster& cluster) {
  const auto pairs = [](const auto& map) {
    return absl::StrJoin(map, ",", absl::PairFormatter("="));
  };
  const auto list = [](const auto& items) { return absl::StrJoin(items, ","); };
  std::string text = absl::StrCat("next ", cluster.next_task_id(), "\n");
  for (const auto& [name, slot] : cluster.servers().in_order()) {
    const Server& server = *cluster.server(slot).spec;
    absl::StrAppend(&text, name, " ", pairs(server.capacity), " ", pairs(server.labels), " ",
                    list(server.taints), " ", static_cast<int>(*server.state), "\n");
  }
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkEntry& entry = cluster.framework(slot);
    const Framework& spec = *entry.spec;
    absl::StrAppend(&text, name, " ", pairs(spec.demand), " ", list(spec.servers), " ",
                    spec.selector, " ", list(spec.tolerations), " ");
    const std::vector<std::int64_t> numbers = {spec.weight,
                                               spec.max_tasks.value_or(-1),
                                               spec.max_per_server.value_or(-1),
                                               spec.min_tasks,
                                               spec.preemptible,
                                               absl::ToInt64Milliseconds(spec.min_runtime),
                                               absl::ToInt64Milliseconds(spec.grace_period),
                                               absl::ToInt64Milliseconds(spec.lease),
                                               entry.lease_expired,
                                               entry.waiting() ? entry.wait_since : -1};
    absl::StrAppend(&text, list(numbers), "\n");
  }
  for (const auto& [id, entry] : cluster.tasks()) {
    const Task task = cluster.Describe(id);
    absl::StrAppend(&text, id, " ", task.framework, " ", task.server, " ", entry.start);
    if (task.eviction) {
      absl::StrAppend(&text, " marked ", static_cast<int>(task.eviction->reason), " ",
                      task.eviction->for_framework, " ",
                      absl::ToUnixMillis(task.eviction->deadline));
    }
    text += "\n";
  }
  for (const Reservation& reserved : Reporter(cluster, **FindPolicy("drf")).Reservations()) {
    absl::StrAppend(&text, reserved.framework, " ", reserved.server, " ",
                    static_cast<int>(reserved.kind), " ", reserved.tasks, "\n");
  }
  return text;
}

}  // namespace fairfill::test
