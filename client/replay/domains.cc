#include "client/replay/domains.h"

#include <algorithm>
#include <numeric>

#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/placement_rule.h"
#include "scheduler_core/model/queue_path.h"
#include "scheduler_core/model/selector.h"

namespace fairfill::replay {
namespace {

std::int64_t TasksOnEmpty(const Server& server, const Framework& framework) {
  std::int64_t tasks = framework.max_per_server.value_or(limits::kTasks);
  for (const auto& [resource, amount] : framework.demand) {
    if (amount == 0) continue;
    const auto capacity = server.capacity.find(resource);
    if (capacity == server.capacity.end()) return 0;
    // A fraction of a device lies on one unit.
    const bool shares_units =
        amount < kMilliPerUnit && std::ranges::count(server.devices, resource) > 0;
    tasks =
        std::min(tasks, shares_units ? capacity->second / kMilliPerUnit * (kMilliPerUnit / amount)
                                     : capacity->second / amount);
  }
  return tasks;
}

}  // namespace

Domains::Domains(const ClusterSpec& cluster, std::vector<std::string> labels)
    : cluster_(cluster), labels_(std::move(labels)) {
  const std::vector<Server>& servers = cluster.servers;
  for (std::size_t place = 0; place < servers.size(); ++place)
    server_places_[servers[place].name] = place;
  // A domain's number is the place of its first server.
  domain_of_server_.resize(labels_.size() + 1, std::vector<std::size_t>(servers.size()));
  for (std::vector<std::size_t>& domains : domain_of_server_)
    std::iota(domains.begin(), domains.end(), 0);
  for (std::size_t level = 0; level < labels_.size(); ++level) {
    absl::flat_hash_map<std::string_view, std::size_t> first_with_value;
    for (std::size_t place = 0; place < servers.size(); ++place) {
      const auto label = servers[place].labels.find(labels_[level]);
      if (label == servers[place].labels.end()) continue;
      domain_of_server_[level][place] =
          first_with_value.try_emplace(label->second, place).first->second;
    }
  }
  for (const Queue& queue : cluster.queues) {
    if (!queue.selector.empty()) queues_with_selectors_.push_back(&queue);
  }
}

Domains::Names Domains::SelectorsOf(const Framework& framework) const {
  Names selectors = {framework.selector};
  for (const Queue* queue : queues_with_selectors_) {
    if (IsAtOrBelow(framework.queue, queue->name)) selectors.push_back(queue->selector);
  }
  return selectors;
}

Domains::RoomByLevel Domains::CountRoom(const Framework& framework) const {
  const PlacementRule rule(framework);
  std::vector<Selector> selectors;
  for (const std::string& text : SelectorsOf(framework))
    selectors.push_back(Selector::Parse(text).value_or(Selector()));
  RoomByLevel room(domain_of_server_.size(), std::vector<std::int64_t>(cluster_.servers.size()));
  for (std::size_t place = 0; place < cluster_.servers.size(); ++place) {
    const Server& server = cluster_.servers[place];
    const auto matches = [&](const Selector& selector) { return selector.Matches(server.labels); };
    if (server.state.value_or(ServerState::kActive) != ServerState::kActive ||
        !rule.Admits(server) || !std::ranges::all_of(selectors, matches))
      continue;
    const std::int64_t tasks = TasksOnEmpty(server, framework);
    for (std::size_t level = 0; level < room.size(); ++level)
      room[level][domain_of_server_[level][place]] += tasks;
  }
  for (std::vector<std::int64_t>& domains : room) {
    std::erase(domains, 0);
    domains.shrink_to_fit();
    std::sort(domains.begin(), domains.end(), std::greater());
  }
  return room;
}

const std::vector<std::int64_t>& Domains::RoomFor(const Framework& framework, std::size_t level) {
  const auto [room, is_new] =
      room_.try_emplace({framework.demand, SelectorsOf(framework), framework.servers,
                         framework.tolerations, framework.max_per_server});
  if (is_new) room->second = CountRoom(framework);
  return room->second[level];
}

std::int64_t Domains::FewestFor(const Framework& framework, std::int64_t tasks, std::size_t level) {
  std::int64_t domains = 0;
  for (const std::int64_t room : RoomFor(framework, level)) {
    ++domains;
    tasks -= room;
    if (tasks <= 0) return domains;
  }
  return 0;
}

}  // namespace fairfill::replay
