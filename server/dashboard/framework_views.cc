#include <algorithm>

#include "absl/time/clock.h"
#include "fairfill/v1/explain.pb.h"
#include "proto_convert/model.h"
#include "server/dashboard/views.h"

namespace fairfill::server::views {
namespace {

Json TimeOrNull(const std::optional<absl::Time>& time) {
  return time ? Json(absl::ToUnixMillis(*time)) : Json();
}

// Each takes the lock anew, since it looks at every server and other readers should get a turn.
Json ExplanationOf(Replica& replica, const std::string& name) {
  const std::optional<Explanation> found = replica.Read([&](const Replica::View& view) {
    const FrameworkSlot slot = view.cluster().frameworks().Find(name);
    return slot == kNoSlot ? std::nullopt : std::optional(view.reporter.Explain(slot, absl::Now()));
  });
  if (!found) return nullptr;
  Json obstacles = Json::array();
  for (const ObstacleCount& count : found->obstacles) {
    obstacles.push_back({{"obstacle", v1::Obstacle_Name(EnumToProto<v1::Obstacle>(count.obstacle))},
                         {"servers", count.servers}});
  }
  Json shortages = Json::array();
  for (const Shortage& shortage : found->shortages) {
    shortages.push_back({{"resource", shortage.resource},
                         {"too_small_servers", shortage.too_small_servers},
                         {"full_servers", shortage.full_servers}});
  }
  return {{"verdict", v1::Verdict_Name(EnumToProto<v1::Verdict>(found->verdict))},
          {"obstacles", std::move(obstacles)},
          {"shortages", std::move(shortages)},
          {"tasks_that_fit", found->tasks_that_fit},
          {"limiting_queue", found->limiting_queue},
          {"queue_ahead", found->queue_ahead},
          {"place_in_line", found->place_in_line},
          {"expected_start_time", TimeOrNull(found->expected_start_time)},
          {"advice", found->advice}};
}

Json RowOf(Replica& replica, const FrameworkShare& share) {
  const FrameworkStatus& status = share.status;
  const Framework& framework = *status.framework;
  const bool wants_more = status.waiting_tasks > 0 || status.lease_expired;
  return {{"name", framework.name},
          {"queue", framework.queue},
          {"gang", framework.gang},
          {"weight", InUnits(framework.weight)},
          {"min_tasks", framework.min_tasks},
          {"max_tasks", OrNull(framework.max_tasks)},
          {"tasks", status.tasks},
          {"promised_tasks", status.promised_tasks},
          {"held_back_tasks", status.held_back_tasks},
          {"optimal_tasks", OrNull(share.optimal_tasks)},
          {"ratio", OrNull(share.ratio())},
          {"short", share.is_short()},
          {"dominant_share", status.dominant_share},
          {"lease_expired", status.lease_expired},
          {"wait_start_time", TimeOrNull(status.wait_start_time)},
          {"explanation", wants_more ? ExplanationOf(replica, framework.name) : Json()}};
}

Json PlacesOf(Replica& replica, const std::string& name) {
  constexpr std::ptrdiff_t kMostPlaces = 20;
  return replica.Read([&](const Replica::View& view) -> Json {
    const Cluster& cluster = view.cluster();
    const FrameworkSlot framework = cluster.frameworks().Find(name);
    std::vector<ServerShare> places;
    for (const auto& [server_name, server] : cluster.servers().in_order()) {
      const auto tasks = framework == kNoSlot ? 0 : std::ssize(cluster.TasksOf(framework, server));
      if (tasks > 0) places.push_back({server, tasks});
    }
    std::stable_sort(places.begin(), places.end(),
                     [](const ServerShare& a, const ServerShare& b) { return a.tasks > b.tasks; });
    Json most = Json::array();
    std::for_each_n(places.begin(), std::min(kMostPlaces, std::ssize(places)), [&](ServerShare at) {
      most.push_back({{"server", cluster.server(at.server).name()}, {"tasks", at.tasks}});
    });
    return {{"servers", places.size()}, {"most", std::move(most)}};
  });
}

}  // namespace

Json Waiting(Replica& replica, const FairnessReport& report, const std::string& queue) {
  constexpr std::size_t kMostRows = 3;
  std::int64_t frameworks = 0;
  std::int64_t waiting = 0;
  std::int64_t reserving = 0;
  Json rows = Json::array();
  for (const FrameworkShare& share : report.frameworks) {
    const FrameworkStatus& status = share.status;
    if (!IsWithin(status.framework->queue, queue)) continue;
    ++frameworks;
    if (status.waiting_tasks == 0) continue;
    ++waiting;
    reserving += status.held_back_tasks + status.promised_tasks > 0 ? 1 : 0;
    if (rows.size() < kMostRows) rows.push_back(RowOf(replica, share));
  }
  return {{"frameworks", frameworks},
          {"waiting", waiting},
          {"reserving", reserving},
          {"rows", std::move(rows)}};
}

Json FrameworkPage(Replica& replica, const FairnessReport& report, const Listing& listing) {
  constexpr std::size_t kPageSize = 10;
  std::vector<const FrameworkShare*> matches;
  for (const FrameworkShare& share : report.frameworks) {
    const Framework& framework = *share.status.framework;
    if (IsWithin(framework.queue, listing.queue) && listing.Finds(framework.name))
      matches.push_back(&share);
  }
  return PageOf(matches, listing.page, kPageSize,
                [&](const FrameworkShare* share) { return RowOf(replica, *share); });
}

Json FrameworkDetail(Replica& replica, const FairnessReport& report, const std::string& name) {
  for (const FrameworkShare& share : report.frameworks) {
    const Framework& framework = *share.status.framework;
    if (framework.name != name) continue;
    Json detail = RowOf(replica, share);
    detail["demand"] = AmountsOf(framework.demand);
    detail["selector"] = framework.selector;
    detail["priority"] = framework.priority;
    detail["expected_runtime"] = absl::ToInt64Milliseconds(framework.expected_runtime);
    detail["evicting_tasks"] = share.status.evicting_tasks;
    detail["places"] = PlacesOf(replica, name);
    return detail;
  }
  return nullptr;
}

}  // namespace fairfill::server::views
