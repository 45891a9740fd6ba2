#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "fairfill/v1/explain.pb.h"
#include "proto_convert/model.h"
#include "server/dashboard/views.h"

namespace fairfill::server::views {
namespace {

Json AmountsOf(const Resources& amounts) {
  Json list = Json::array();
  for (const auto& [name, amount] : amounts)
    list.push_back({{"name", name}, {"amount", InUnits(amount)}});
  return list;
}

// Each takes the lock anew, since it looks at every server and other readers should get a turn.
Json ExplanationOf(Replica& replica, const std::string& name) {
  const std::optional<Explanation> found = replica.Read([&](const Replica::View& view) {
    const FrameworkSlot slot = view.cluster().frameworks().Find(name);
    return slot == kNoSlot ? std::nullopt : std::optional(Explain(view.cluster(), slot));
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
          {"advice", found->advice}};
}

Json RowOf(Replica& replica, const FrameworkShare& share) {
  const FrameworkStatus& status = share.status;
  const Framework& framework = *status.framework;
  const std::optional<absl::Time>& since = status.wait_start_time;
  const bool wants_more = status.waiting_tasks > 0 || status.lease_expired;
  return {{"name", framework.name},
          {"weight", InUnits(framework.weight)},
          {"max_tasks", OrNull(framework.max_tasks)},
          {"tasks", status.tasks},
          {"due", OrNull(share.optimal_tasks)},
          {"ratio", OrNull(share.ratio())},
          {"short", share.is_short()},
          {"dominant_share", status.dominant_share},
          {"lease_expired", status.lease_expired},
          {"wait_start_time", since ? Json(absl::ToUnixMillis(*since)) : Json()},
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

Json Fairness(const FairnessReport& report) {
  constexpr double kBandsPerDue = 5;
  std::array<std::int64_t, 10> bands = {};  // The last has no upper end.
  std::array<std::int64_t, 10> short_bands = {};
  for (const FrameworkShare& share : report.frameworks) {
    const std::optional<double> ratio = share.ratio();
    if (!ratio) continue;
    // Nudged, so that the solver's rounding cannot put a framework at its optimum just under it.
    const double band = std::min<double>(*ratio * kBandsPerDue + 1e-4, bands.size() - 1);
    ++(share.is_short() ? short_bands : bands)[static_cast<std::size_t>(band)];
  }
  Json worst;
  if (!report.frameworks.empty() && report.frameworks[0].ratio()) {
    const FrameworkShare& first = report.frameworks[0];
    worst = {{"name", first.status.framework->name}, {"ratio", OrNull(first.ratio())}};
  }
  return {
      {"served_bands", bands},
      {"short_bands", short_bands},
      {"worst", std::move(worst)},
      {"jain_index", report.summary.jain_index},
      {"dues_are_current", report.optimum.optimum && report.optimum.revision >= report.revision},
      {"optimum_error", report.optimum.error}};
}

Json WorstWaiting(Replica& replica, const FairnessReport& report) {
  constexpr std::size_t kMostWaiting = 3;
  Json rows = Json::array();
  for (const FrameworkShare& share : report.frameworks) {
    if (rows.size() == kMostWaiting) break;
    if (share.status.waiting_tasks > 0) rows.push_back(RowOf(replica, share));
  }
  return rows;
}

Json FrameworkPage(Replica& replica, const FairnessReport& report, const std::string& search,
                   std::size_t page) {
  constexpr std::size_t kPageSize = 10;
  const std::string wanted = absl::AsciiStrToLower(search);
  std::vector<const FrameworkShare*> matches;
  for (const FrameworkShare& share : report.frameworks) {
    if (absl::StrContains(absl::AsciiStrToLower(share.status.framework->name), wanted))
      matches.push_back(&share);
  }
  page = std::min(page, matches.empty() ? 0 : (matches.size() - 1) / kPageSize);
  const std::size_t first = page * kPageSize;
  Json rows = Json::array();
  for (std::size_t i = first; i < std::min(matches.size(), first + kPageSize); ++i)
    rows.push_back(RowOf(replica, *matches[i]));
  return {{"page", page}, {"first", first}, {"matches", matches.size()}, {"rows", std::move(rows)}};
}

Json FrameworkDetail(Replica& replica, const FairnessReport& report, const std::string& name) {
  for (const FrameworkShare& share : report.frameworks) {
    const Framework& framework = *share.status.framework;
    if (framework.name != name) continue;
    Json detail = RowOf(replica, share);
    detail["demand"] = AmountsOf(framework.demand);
    detail["selector"] = framework.selector;
    detail["min_tasks"] = framework.min_tasks;
    detail["evicting_tasks"] = share.status.evicting_tasks;
    detail["places"] = PlacesOf(replica, name);
    return detail;
  }
  return nullptr;
}

}  // namespace fairfill::server::views
