#include "tests/support/plain_gang.h"

#include <algorithm>

namespace fairfill::test {
namespace {

constexpr int kOrdersTried = 4;

std::int64_t PlacesFor(const PlainCluster& cluster, std::size_t n) {
  std::int64_t places = 0;
  for (std::size_t j = 0; j < cluster.servers().size(); ++j) places += cluster.Room(n, j);
  return places;
}

std::size_t RoomiestFor(const PlainCluster& cluster, std::size_t n) {
  std::size_t best = 0;
  for (std::size_t j = 1; j < cluster.servers().size(); ++j) {
    if (cluster.Room(n, j) > cluster.Room(n, best)) best = j;
  }
  return best;
}

// The hardest has the fewest places for each task that it lacks.
std::vector<std::size_t> HardestFirst(const PlainCluster& cluster, const TaskCounts& missing) {
  std::vector<std::size_t> members;
  for (const auto& [n, tasks] : missing) members.push_back(n);
  std::stable_sort(members.begin(), members.end(), [&](std::size_t a, std::size_t b) {
    return PlacesFor(cluster, a) * missing.at(b) < PlacesFor(cluster, b) * missing.at(a);
  });
  return members;
}

// Fills server `j`, and then those with the most room. There must be places for all the tasks.
void PlaceMember(PlainCluster& cluster, std::size_t n, std::int64_t tasks, std::size_t j,
                 Grants& grants) {
  for (; tasks > 0; --tasks) {
    if (cluster.Room(n, j) == 0) j = RoomiestFor(cluster, n);
    grants.push_back(cluster.Place(n, j));
  }
}

}  // namespace

std::vector<std::size_t> MembersOfGang(const PlainCluster& cluster, std::size_t n) {
  const Framework& asking = cluster.frameworks()[n];
  if (asking.gang.empty()) return {n};
  std::vector<std::size_t> members;
  for (std::size_t m = 0; m < cluster.frameworks().size(); ++m) {
    const Framework& other = cluster.frameworks()[m];
    if (other.gang == asking.gang && other.queue == asking.queue) members.push_back(m);
  }
  return members;
}

TaskCounts MissingFromGang(const PlainCluster& cluster, std::size_t n) {
  TaskCounts missing;
  for (const std::size_t m : MembersOfGang(cluster, n)) {
    const Framework& member = cluster.frameworks()[m];
    const std::int64_t least =
        std::min(member.min_tasks, member.max_tasks.value_or(member.min_tasks));
    if (cluster.Tasks(m) < least) missing[m] = least - cluster.Tasks(m);
  }
  return missing;
}

bool GangFits(const PlainCluster& cluster, const TaskCounts& missing) {
  std::vector<const Framework*> tasks;
  for (const std::size_t n : HardestFirst(cluster, missing)) {
    if (PlacesFor(cluster, n) < missing.at(n)) return false;
    tasks.insert(tasks.end(), missing.at(n), &cluster.frameworks()[n]);
  }
  return missing.size() == 1 || FitTogetherOn(cluster.Machines(), tasks);
}

std::optional<Grants> PlaceGangInOrder(const PlainCluster& cluster, const TaskCounts& missing,
                                       std::size_t chosen) {
  std::vector<std::size_t> order = HardestFirst(cluster, missing);
  for (int attempt = 0; attempt < kOrdersTried; ++attempt) {
    PlainCluster trial = cluster;
    Grants grants;
    auto next = order.begin();
    for (; next != order.end() && PlacesFor(trial, *next) >= missing.at(*next); ++next) {
      const std::size_t first = missing.size() == 1 ? chosen : RoomiestFor(trial, *next);
      PlaceMember(trial, *next, missing.at(*next), first, grants);
    }
    if (next == order.end()) return grants;
    // The member that found no room goes first in the next attempt.
    std::rotate(order.begin(), next, next + 1);
  }
  return std::nullopt;
}

}  // namespace fairfill::test
