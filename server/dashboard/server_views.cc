#include <algorithm>
#include <set>

#include "server/dashboard/server_cell.h"
#include "server/dashboard/views.h"

namespace fairfill::server::views {
namespace {

constexpr std::size_t kMostNamedServers = 60;

std::string MostStranded(const Summary& summary) {
  const auto fraction = [](const ResourceTotal& total) {
    return total.capacity > 0 ? InUnits(total.stranded) / InUnits(total.capacity) : -1;
  };
  const auto most = std::max_element(
      summary.resources.begin(), summary.resources.end(),
      [&](const ResourceTotal& a, const ResourceTotal& b) { return fraction(a) < fraction(b); });
  return most == summary.resources.end() ? "" : most->name;
}

Json DevicesOf(const ServerStatus& status) {
  Json devices = Json::array();
  for (const auto& [resource, units] : status.device_use) {
    std::vector<double> use;
    for (const Milli used : units) use.push_back(InUnits(used));
    const auto capacity = status.server->capacity.find(resource);
    const bool has_any = capacity != status.server->capacity.end();
    devices.push_back(
        {{"resource", resource}, {"units", has_any ? InUnits(capacity->second) : 0}, {"use", use}});
  }
  return devices;
}

}  // namespace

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
      if (server.room.capacity()[slot] == 0 && server.room.used(slot) == 0) continue;
      resources.push_back({{"name", name},
                           {"capacity", InUnits(server.room.capacity()[slot])},
                           {"used", InUnits(server.room.used(slot))}});
    }
    return {{"name", server.name()},
            {"state", std::string(1, StateLetter(server))},
            {"tasks", server.tasks.size()},
            {"resources", std::move(resources)}};
  });
}

Json DevicePage(Replica& replica, std::size_t page) {
  constexpr std::size_t kPageSize = 24;
  return replica.Read([&](const Replica::View& view) {
    const Cluster& cluster = view.cluster();
    std::vector<ServerSlot> servers;
    std::set<std::string> resources;
    for (const auto& [name, slot] : cluster.servers().in_order()) {
      const std::vector<std::string>& devices = cluster.server(slot).spec->devices;
      if (!devices.empty()) servers.push_back(slot);
      resources.insert(devices.begin(), devices.end());
    }
    Json json = PageOf(servers, page, kPageSize, [&](ServerSlot slot) -> Json {
      return {{"name", cluster.server(slot).name()},
              {"state", std::string(1, StateLetter(cluster.server(slot)))},
              {"devices", DevicesOf(view.reporter.DescribeServer(slot))}};
    });
    json["resources"] = resources;
    return json;
  });
}

}  // namespace fairfill::server::views
