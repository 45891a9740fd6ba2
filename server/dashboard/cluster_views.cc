#include <algorithm>
#include <cmath>

#include "server/dashboard/views.h"

namespace fairfill::server::views {
namespace {

constexpr std::size_t kMostNamedServers = 60;

char StateLetter(const ServerEntry& server) {
  if (server.overfull()) return 'o';
  if (server.active) return 'a';
  return server.spec->state == ServerState::kDraining ? 'd' : 'c';
}

// -1 for a server that has none of the resource.
int PercentUsed(const ServerEntry& server, ResourceSlot resource) {
  if (resource == kNoSlot || server.capacity[resource] == 0) return -1;
  const MilliTotal used = std::min(server.used[resource], server.capacity[resource]);
  return static_cast<int>(100 * used / server.capacity[resource]);
}

std::string MostStranded(const Summary& summary) {
  const auto fraction = [](const ResourceTotal& total) {
    return total.capacity > 0 ? InUnits(total.stranded) / InUnits(total.capacity) : -1;
  };
  const auto most = std::max_element(
      summary.resources.begin(), summary.resources.end(),
      [&](const ResourceTotal& a, const ResourceTotal& b) { return fraction(a) < fraction(b); });
  return most == summary.resources.end() ? "" : most->name;
}

double Rounded(double fraction) { return std::round(fraction * 1000) / 1000; }

}  // namespace

Json Totals(const FairnessReport& report) {
  const Summary& summary = report.summary;
  Json resources = Json::array();
  for (const ResourceTotal& total : summary.resources) {
    resources.push_back({{"name", total.name},
                         {"in_bytes", IsCountedInBytes(total.name)},
                         {"capacity", InUnits(total.capacity)},
                         {"used", InUnits(total.used)},
                         {"unused", InUnits(total.unused)},
                         {"stranded", InUnits(total.stranded)}});
  }
  return {{"revision", report.revision},      {"policy", report.policy},
          {"servers", summary.servers},       {"overfull_servers", summary.overfull_servers},
          {"frameworks", summary.frameworks}, {"waiting_frameworks", summary.waiting_frameworks},
          {"tasks", summary.tasks},           {"resources", std::move(resources)}};
}

Json Hour(const std::vector<Timeline::Point>& points) {
  Json hour = {{"use", Json::object()}};
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Timeline::Point& point = points[i];
    hour["time"][i] = absl::ToUnixMillis(point.time);
    hour["fraction_served"][i] =
        point.fraction_served ? Json(Rounded(*point.fraction_served)) : Json();
    hour["jain_index"][i] = Rounded(point.jain_index);
    hour["evictions"][i] = point.evictions;
    for (const auto& [resource, use] : point.use) {
      if (points.back().use.contains(resource)) hour["use"][resource][i] = Rounded(use);
    }
  }
  return hour;
}

Json HeatMap(Replica& replica, const FairnessReport& report, const std::string& resource) {
  std::string shown;
  std::vector<int> percents;
  std::string states;
  std::vector<std::string> names;
  replica.Read([&](const Replica::View& view) {
    const Cluster& cluster = view.cluster();
    ResourceSlot slot = cluster.resources().Find(resource);
    if (slot == kNoSlot) slot = cluster.resources().Find(MostStranded(report.summary));
    if (slot != kNoSlot) shown = cluster.resources()[slot].name;
    for (const auto& [name, server] : cluster.servers().in_order()) {
      percents.push_back(PercentUsed(cluster.server(server), slot));
      states.push_back(StateLetter(cluster.server(server)));
      if (cluster.servers().size() <= kMostNamedServers) names.push_back(name);
    }
  });
  return {{"resource", shown}, {"percents", percents}, {"states", states}, {"names", names}};
}

Json ServerDetail(Replica& replica, std::size_t index) {
  return replica.Read([&](const Replica::View& view) -> Json {
    const Cluster& cluster = view.cluster();
    if (index >= cluster.servers().size()) return nullptr;
    const ServerEntry& server =
        cluster.server(std::next(cluster.servers().in_order().begin(), index)->second);
    Json resources = Json::array();
    for (const auto& [name, slot] : cluster.resources().in_order()) {
      if (server.capacity[slot] == 0 && server.used[slot] == 0) continue;
      resources.push_back({{"name", name},
                           {"capacity", InUnits(server.capacity[slot])},
                           {"used", InUnits(server.used[slot])}});
    }
    return {{"name", server.name()},
            {"state", std::string(1, StateLetter(server))},
            {"tasks", server.tasks.size()},
            {"resources", std::move(resources)}};
  });
}

}  // namespace fairfill::server::views
