#include "scheduler_core/placement/gang.h"

#include <tuple>

#include "absl/container/node_hash_map.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/placement/gang_search.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

// Bounds the attempts in which a member that found no room is placed first.
constexpr std::size_t kMostAttempts = 4;

void PutHardestFirst(const Cluster& cluster, const std::vector<Offer>& offers, Request& request) {
  absl::flat_hash_map<FrameworkSlot, double> places_per_task;
  for (const TaskCount& part : request) {
    double places = 0;
    for (const Offer& offer : offers)
      places += static_cast<double>(TasksThatMayStart(cluster, part.framework, offer));
    places_per_task[part.framework] = places / static_cast<double>(part.tasks);
  }
  std::stable_sort(request.begin(), request.end(), [&](const TaskCount& a, const TaskCount& b) {
    return places_per_task[a.framework] < places_per_task[b.framework];
  });
}

// Returns how many parts found room.
std::size_t PlaceInOrder(const Cluster& cluster, const Request& request, std::vector<Offer> offers,
                         const OfferChoice& rule, std::vector<Assignment>& placed) {
  absl::node_hash_map<std::size_t, Room> left;
  for (std::size_t done = 0; done < request.size(); ++done) {
    const TaskCount& part = request[done];
    std::vector<OfferedTasks> places;
    places.reserve(offers.size());
    std::int64_t total = 0;
    for (std::size_t i = 0; i < offers.size(); ++i) {
      const std::int64_t tasks = TasksThatMayStart(cluster, part.framework, offers[i]);
      if (tasks > 0) places.push_back({i, tasks});
      total += tasks;
    }
    if (total < part.tasks) return done;
    placed.reserve(placed.size() + std::min<std::size_t>(places.size(), part.tasks));
    for (const auto& [i, tasks] : rule(part, std::move(places), offers)) {
      placed.push_back({part.framework, offers[i].server, tasks});
      if (request.size() == 1 && !offers[i].room->has_devices()) continue;
      Room& room = left.try_emplace(i, *offers[i].room).first->second;
      room.Place(cluster.DemandOf(part.framework), placed.back());
      offers[i].room = &room;
    }
  }
  return request.size();
}

}  // namespace

std::int64_t TasksThatMayStart(const Cluster& cluster, FrameworkSlot framework,
                               const Offer& offer) {
  return std::min(TasksThatMayStart(cluster, framework, offer.server, *offer.room, offer.counting),
                  limits::kTasks);
}

std::vector<Assignment> SpreadGang(const Cluster& cluster, Request request,
                                   const std::vector<Offer>& offers, const OfferChoice& rule) {
  if (request.size() > 1) PutHardestFirst(cluster, offers, request);
  for (std::size_t attempt = 0; attempt < kMostAttempts; ++attempt) {
    std::vector<Assignment> placed;
    const std::size_t done = PlaceInOrder(cluster, request, offers, rule, placed);
    if (done == request.size()) return placed;
    if (done == 0) return {};
    std::rotate(request.begin(), request.begin() + done, request.begin() + done + 1);
  }
  return SearchGang(cluster, request, offers).places;
}

std::vector<Offer> OffersWhenEmpty(const Cluster& cluster, bool only_active) {
  std::vector<Offer> offers;
  for (const auto& [name, slot] : cluster.servers().in_order()) {
    const ServerEntry& server = cluster.server(slot);
    if (server.active || !only_active)
      offers.push_back({slot, &server.room.capacity(), Counting::kNone});
  }
  return offers;
}

std::vector<Assignment> SpreadGang(const Cluster& cluster, const Request& request,
                                   const std::vector<Offer>& offers, Lead lead) {
  // Among several members, where one goes must not depend on whose turn it was.
  if (request.size() > 1) lead = {};
  return SpreadGang(
      cluster, request, offers,
      [&](const TaskCount& part, std::vector<OfferedTasks> places,
          const std::vector<Offer>& /*left*/) {
        const auto key = [&](const OfferedTasks& place) {
          const ServerSlot server = offers[place.offer].server;
          return std::tuple<bool, std::int64_t, const std::string&>(
              part.framework != lead.framework || server != lead.server, -place.tasks,
              cluster.server(server).name());
        };
        const std::size_t most_needed = std::min<std::size_t>(places.size(), part.tasks);
        std::partial_sort(
            places.begin(), places.begin() + most_needed, places.end(),
            [&](const OfferedTasks& a, const OfferedTasks& b) { return key(a) < key(b); });
        std::size_t used = 0;
        for (std::int64_t missing = part.tasks; missing > 0; missing -= places[used++].tasks)
          places[used].tasks = std::min(places[used].tasks, missing);
        places.resize(used);
        return places;
      });
}

}  // namespace fairfill
