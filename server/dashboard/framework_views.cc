#include <algorithm>

#include "fairfill/v1/explain.pb.h"
#include "proto_convert/model.h"
#include "scheduler_core/model/topology.h"
#include "server/dashboard/views.h"

namespace fairfill::server::views {
namespace {

Json TimeOrNull(const std::optional<absl::Time>& time) {
  return time ? Json(absl::ToUnixMillis(*time)) : Json();
}

Json JsonOf(const Explanation& explanation) {
  Json obstacles = Json::array();
  for (const ObstacleCount& count : explanation.obstacles) {
    obstacles.push_back({{"obstacle", v1::Obstacle_Name(EnumToProto<v1::Obstacle>(count.obstacle))},
                         {"servers", count.servers}});
  }
  Json shortages = Json::array();
  for (const Shortage& shortage : explanation.shortages) {
    shortages.push_back({{"resource", shortage.resource}, {"full_servers", shortage.full_servers}});
  }
  return {{"verdict", v1::Verdict_Name(EnumToProto<v1::Verdict>(explanation.verdict))},
          {"obstacles", std::move(obstacles)},
          {"shortages", std::move(shortages)},
          {"tasks_that_fit", explanation.tasks_that_fit},
          {"limiting_queue", explanation.limiting_queue},
          {"queue_ahead", explanation.queue_ahead},
          {"place_in_line", explanation.place_in_line},
          {"expected_start_time", TimeOrNull(explanation.expected_start_time)},
          {"advice", explanation.advice}};
}

Json RowOf(const FrameworkShare& share) {
  const FrameworkStatus& status = share.status;
  const Framework& framework = *status.framework;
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
          {"expected_start_time", TimeOrNull(status.expected_start_time)},
          {"waits", status.waiting_tasks > 0 || status.lease_expired},
          {"explanation", nullptr}};
}

Json RulesOf(const Framework& framework) {
  Json rules = Json::array();
  for (const TopologyRule& rule : framework.topology) {
    rules.push_back({{"rule", NameOf(rule.rule)},
                     {"label", rule.label},
                     {"group", rule.group},
                     {"soft", rule.soft},
                     {"max_skew", rule.max_skew},
                     {"segment_size", rule.segment_size}});
  }
  return rules;
}

Json PlacesOf(Replica& replica, const std::string& name) {
  struct ServerShare {
    ServerSlot server;
    std::int64_t tasks;
  };
  constexpr std::ptrdiff_t kMostPlaces = 20;
  return replica.Read([&](const Replica::View& view) -> Json {
    const Cluster& cluster = view.cluster();
    const FrameworkSlot framework = cluster.frameworks().Find(name);
    std::vector<ServerShare> places;
    for (const auto& [server_name, server] : cluster.servers().in_order()) {
      const auto tasks =
          framework == kNoSlot ? 0 : std::ssize(cluster.server(server).TasksOf(framework));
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

Json Waiting(const FairnessReport& report, const std::string& queue) {
  constexpr std::size_t kMostRows = 3;
  std::int64_t frameworks = 0;
  std::int64_t waiting = 0;
  Json rows = Json::array();
  for (const FrameworkShare& share : report.frameworks) {
    const FrameworkStatus& status = share.status;
    if (!IsWithin(status.framework->queue, queue)) continue;
    ++frameworks;
    if (status.waiting_tasks == 0) continue;
    ++waiting;
    if (rows.size() < kMostRows) rows.push_back(RowOf(share));
  }
  return {{"frameworks", frameworks}, {"waiting", waiting}, {"rows", std::move(rows)}};
}

Json Reserved(const FairnessReport& report) {
  constexpr std::size_t kMostRows = 4;
  std::vector<const FrameworkShare*> holders;
  for (const FrameworkShare& share : report.frameworks) {
    if (share.status.held_back_tasks + share.status.promised_tasks > 0) holders.push_back(&share);
  }
  std::ranges::stable_sort(holders, {}, [](const FrameworkShare* share) {
    return share->status.expected_start_time.value_or(absl::InfiniteFuture());
  });
  Json page =
      PageOf(holders, 0, kMostRows, [](const FrameworkShare* share) { return RowOf(*share); });
  page["servers"] = report.summary.held_back_servers;
  page["evicting_tasks"] = report.summary.evicting_tasks;
  return page;
}

Json FrameworkPage(const FairnessReport& report, const Listing& listing) {
  constexpr std::size_t kPageSize = 10;
  std::vector<const FrameworkShare*> matches;
  for (const FrameworkShare& share : report.frameworks) {
    const Framework& framework = *share.status.framework;
    if (IsWithin(framework.queue, listing.queue) && listing.Finds(framework.name))
      matches.push_back(&share);
  }
  return PageOf(matches, listing.page, kPageSize,
                [&](const FrameworkShare* share) { return RowOf(*share); });
}

Json FrameworkDetail(Replica& replica, const FairnessReport& report, const std::string& name) {
  for (const FrameworkShare& share : report.frameworks) {
    const Framework& framework = *share.status.framework;
    if (framework.name != name) continue;
    Json detail = RowOf(share);
    detail["demand"] = AmountsOf(framework.demand);
    detail["selector"] = framework.selector;
    detail["topology"] = RulesOf(framework);
    detail["groups"] = framework.groups;
    detail["prefer"] = framework.prefer;
    detail["endless"] = framework.endless;
    detail["max_evicting"] = OrNull(framework.max_evicting);
    detail["priority"] = framework.priority;
    detail["expected_runtime"] = absl::ToInt64Milliseconds(framework.expected_runtime);
    detail["evicting_tasks"] = share.status.evicting_tasks;
    detail["places"] = PlacesOf(replica, name);
    return detail;
  }
  return nullptr;
}

void AddExplanations(ExplanationCache& cache, Json& overview) {
  std::vector<Json*> rows;
  if (!overview["detail"].is_null()) rows.push_back(&overview["detail"]);
  for (const char* list : {"waiting", "frameworks"}) {
    for (Json& row : overview[list]["rows"]) rows.push_back(&row);
  }
  std::erase_if(rows, [](const Json* row) { return !row->at("waits").get<bool>(); });
  std::vector<std::string> names;
  names.reserve(rows.size());
  for (const Json* row : rows) names.push_back(row->at("name").get<std::string>());
  const Explanations explanations = cache.Of(names);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (const auto found = explanations.find(names[i]); found != explanations.end())
      rows[i]->at("explanation") = JsonOf(found->second);
  }
}

}  // namespace fairfill::server::views
