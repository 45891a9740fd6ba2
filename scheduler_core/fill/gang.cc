#include "scheduler_core/fill/gang.h"

#include <tuple>

namespace fairfill {

std::vector<ServerShare> SpreadGang(const Cluster& cluster, ServerIndex& index,
                                    FrameworkSlot framework, std::int64_t tasks, ServerSlot first) {
  std::vector<ServerShare> rooms;
  for (const ServerSlot server : index.FindAll(cluster.ShapeOf(framework))) {
    rooms.push_back({server, cluster.RoomFor(framework, server)});
  }
  const auto key = [&](const ServerShare& room) {
    return std::tuple<bool, std::int64_t, const std::string&>(room.server != first, -room.tasks,
                                                              cluster.server(room.server).name());
  };
  const std::size_t most_needed = std::min<std::size_t>(rooms.size(), tasks);
  std::partial_sort(rooms.begin(), rooms.begin() + most_needed, rooms.end(),
                    [&](const ServerShare& a, const ServerShare& b) { return key(a) < key(b); });
  for (std::size_t i = 0; i < most_needed; ++i) {
    rooms[i].tasks = std::min(rooms[i].tasks, tasks);
    tasks -= rooms[i].tasks;
    if (tasks == 0) return {rooms.begin(), rooms.begin() + i + 1};
  }
  return {};
}

}  // namespace fairfill
