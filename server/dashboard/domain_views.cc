// Servers grouped by the values of a label.

#include <algorithm>
#include <set>

#include "absl/container/flat_hash_map.h"
#include "base/natural_order.h"
#include "server/dashboard/server_cell.h"
#include "server/dashboard/views.h"

namespace fairfill::server::views {
namespace {

struct DomainServers {
  std::optional<std::string_view> value;  // Absent for the servers without the label.
  std::vector<ServerSlot> servers;
};

// In natural order, with the servers that lack the label last.
std::vector<DomainServers> GroupByLabel(const Cluster& cluster,
                                        const std::vector<ServerSlot>& servers,
                                        const std::string& label) {
  absl::flat_hash_map<std::string_view, std::vector<ServerSlot>> by_value;
  std::vector<ServerSlot> unlabelled;
  for (const ServerSlot slot : servers) {
    const Labels& labels = cluster.server(slot).spec->labels;
    const auto found = labels.find(label);
    (found == labels.end() ? unlabelled : by_value[found->second]).push_back(slot);
  }
  std::vector<DomainServers> domains;
  domains.reserve(by_value.size() + 1);
  for (auto& [value, members] : by_value) domains.push_back({value, std::move(members)});
  std::sort(domains.begin(), domains.end(), [](const DomainServers& a, const DomainServers& b) {
    return PrecedesNaturally(a.value.value_or(""), b.value.value_or(""));
  });
  if (!unlabelled.empty()) domains.push_back({std::nullopt, std::move(unlabelled)});
  return domains;
}

// For a menu, so it may leave out those of a cluster that has very many.
std::set<std::string_view> LabelsIn(const Cluster& cluster) {
  constexpr std::size_t kMostLabels = 100;
  constexpr std::size_t kMostVisits = 200'000;
  std::set<std::string_view> labels;
  std::size_t visits = 0;
  for (const auto& [name, slot] : cluster.servers().in_order()) {
    for (const auto& [key, value] : cluster.server(slot).spec->labels) {
      if (labels.size() == kMostLabels || ++visits > kMostVisits) return labels;
      labels.insert(key);
    }
  }
  return labels;
}

std::string LikeliestLabel(const std::set<std::string_view>& labels) {
  for (const std::string_view word : {"rack", "block", "zone"}) {
    for (const std::string_view label : labels) {
      if (label.ends_with(word)) return std::string(label);
    }
  }
  return labels.empty() ? "" : std::string(*labels.begin());
}

Json RowOfDomain(const Cluster& cluster, const DomainServers& domain, ResourceSlot resource) {
  constexpr std::ptrdiff_t kMostCells = 64;
  std::size_t tasks = 0;
  std::int64_t empty_servers = 0;
  MilliTotal capacity = 0;
  MilliTotal used = 0;
  for (const ServerSlot slot : domain.servers) {
    const ServerEntry& server = cluster.server(slot);
    tasks += server.tasks.size();
    if (server.tasks.empty()) ++empty_servers;
    if (resource == kNoSlot) continue;
    capacity += server.room.capacity()[resource];
    used += server.room.used(resource);
  }
  std::vector<ServerSlot> shown(std::min(kMostCells, std::ssize(domain.servers)));
  std::partial_sort_copy(domain.servers.begin(), domain.servers.end(), shown.begin(), shown.end(),
                         [&](ServerSlot a, ServerSlot b) {
                           return PrecedesNaturally(cluster.server(a).name(),
                                                    cluster.server(b).name());
                         });
  Json cells = Json::array();
  for (const ServerSlot slot : shown) {
    const ServerEntry& server = cluster.server(slot);
    cells.push_back({{"name", server.name()},
                     {"state", std::string(1, StateLetter(server))},
                     {"percent", PercentUsed(server, resource)}});
  }
  return {{"name", OrNull(domain.value)},
          {"servers", domain.servers.size()},
          {"empty_servers", empty_servers},
          {"tasks", tasks},
          {"use", capacity > 0 ? Json(InUnits(used) / InUnits(capacity)) : Json()},
          {"cells", std::move(cells)}};
}

// The labels of its rules, and then the one that the viewer has chosen.
std::vector<std::string> LabelsThatMatter(const Framework& framework, const std::string& chosen) {
  constexpr std::size_t kMostOfItsOwn = 3;
  std::vector<std::string> labels;
  const auto add = [&](const std::string& label) {
    if (!label.empty() && std::ranges::count(labels, label) == 0) labels.push_back(label);
  };
  for (const TopologyRule& rule : framework.topology) {
    if (labels.size() < kMostOfItsOwn) add(rule.label);
  }
  add(chosen);
  return labels;
}

}  // namespace

Json DomainPage(Replica& replica, const std::string& label, const std::string& resource,
                std::size_t page) {
  constexpr std::size_t kPageSize = 12;
  return replica.Read([&](const Replica::View& view) {
    const Cluster& cluster = view.cluster();
    const std::set<std::string_view> labels = LabelsIn(cluster);
    const std::string shown = labels.contains(label) ? label : LikeliestLabel(labels);
    std::vector<DomainServers> domains;
    if (!shown.empty()) domains = GroupByLabel(cluster, cluster.servers().SlotsInOrder(), shown);
    const ResourceSlot slot = cluster.resources().Find(resource);
    Json json = PageOf(domains, page, kPageSize, [&](const DomainServers& domain) {
      return RowOfDomain(cluster, domain, slot);
    });
    json["label"] = shown;
    json["labels"] = labels;
    return json;
  });
}

Json DomainsOfFramework(Replica& replica, const std::string& name, const std::string& label) {
  constexpr std::size_t kMostDomains = 20;
  return replica.Read([&](const Replica::View& view) {
    const Cluster& cluster = view.cluster();
    Json levels = Json::array();
    const FrameworkSlot framework = cluster.frameworks().Find(name);
    if (framework == kNoSlot) return levels;
    std::vector<ServerSlot> servers = cluster.servers().SlotsInOrder();
    std::erase_if(servers,
                  [&](ServerSlot slot) { return cluster.server(slot).TasksOf(framework).empty(); });
    const auto row_of = [&](const DomainServers& domain) -> Json {
      std::size_t tasks = 0;
      for (const ServerSlot slot : domain.servers)
        tasks += cluster.server(slot).TasksOf(framework).size();
      return {{"name", OrNull(domain.value)}, {"tasks", tasks}};
    };
    for (const std::string& each : LabelsThatMatter(*cluster.framework(framework).spec, label)) {
      levels.push_back(PageOf(GroupByLabel(cluster, servers, each), 0, kMostDomains, row_of));
      levels.back()["label"] = each;
    }
    return levels;
  });
}

}  // namespace fairfill::server::views
