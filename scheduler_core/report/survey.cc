#include "scheduler_core/report/survey.h"

#include "scheduler_core/placement/gang.h"
#include "scheduler_core/reserve/backfill.h"

namespace fairfill {
namespace {

void Add(std::int64_t& sum, std::int64_t tasks) { sum += std::min(tasks, kUnlimited - sum); }

// For a server that can take no task now.
Obstacle FirstObstacle(const Cluster& cluster, const ShapeEntry& shape, ServerSlot server) {
  const ServerEntry& entry = cluster.server(server);
  if (!cluster.eligibility().Allows(shape.rule_mask, server))
    return cluster.RuleOf(shape).Check(*entry.spec);
  if (!entry.room.capacity().Fits(shape.demand)) return Obstacle::kTooSmall;
  if (!entry.active) return Obstacle::kInactive;
  if (!cluster.eligibility().Allows(shape.mask, server)) return Obstacle::kMaxPerServer;
  return entry.room.unused().Fits(shape.demand) ? Obstacle::kReserved : Obstacle::kFull;
}

void CountRoom(const Cluster& cluster, FrameworkSlot slot, ServerSlot server, Obstacle obstacle,
               Survey& survey) {
  const ServerEntry& entry = cluster.server(server);
  const Demand& demand = cluster.DemandOf(slot);
  const std::int64_t when_empty =
      std::min(cluster.framework(slot).spec->max_per_server.value_or(kUnlimited),
               entry.room.capacity().TasksThatFit(demand));
  Add(survey.unruled, entry.active ? entry.room.unused().TasksThatFit(demand) : 0);
  Add(survey.on_empty, when_empty);
  Add(survey.on_empty_active, entry.active ? when_empty : 0);
  for (std::size_t n = 0; n < demand.size(); ++n) {
    survey.shortages[n].too_small_servers += entry.room.capacity().Fits({demand[n]}) ? 0 : 1;
    survey.shortages[n].full_servers +=
        obstacle == Obstacle::kFull && entry.room.unused().Lack(demand[n]) > 0 ? 1 : 0;
  }
  if (obstacle != Obstacle::kFull) return;
  const double shortfall = entry.room.unused().Shortfall(demand);
  if (survey.closest != kNoSlot && shortfall >= survey.closest_shortfall) return;
  survey.closest = server;
  survey.closest_shortfall = shortfall;
}

// For a gang of several frameworks, counts do not say whether all fit at once.
void TryWholeGang(const Cluster& cluster, const Request& request, Lender& lender, Survey& survey) {
  std::vector<Room> lent(cluster.servers().slot_count());
  std::vector<Offer> now;
  std::vector<Offer> active;
  std::vector<Offer> all;
  for (const auto& [name, server] : cluster.servers().in_order()) {
    lent[server] = lender.RoomFor(request[0].framework, server);
    now.push_back({server, &lent[server]});
    all.push_back({server, &cluster.server(server).room.capacity()});
    if (cluster.server(server).active) active.push_back(all.back());
  }
  survey.job_fits_now = !SpreadGang(cluster, request, now, Lead()).empty();
  survey.job_fits_empty_active =
      survey.job_fits_now || !SpreadGang(cluster, request, active, Lead()).empty();
  survey.job_fits_empty =
      survey.job_fits_empty_active || !SpreadGang(cluster, request, all, Lead()).empty();
}

}  // namespace

Survey SurveyServers(const Order& order, FrameworkSlot slot) {
  const Cluster& cluster = order.cluster();
  const ShapeEntry& shape = cluster.ShapeOf(slot);
  Lender lender(order);
  Survey survey;
  for (const Need& need : shape.demand)
    survey.shortages.push_back({cluster.resources()[need.resource].name});
  for (const auto& [name, server] : cluster.servers().in_order()) {
    const ServerRoom& room = cluster.server(server).room;
    const std::int64_t now =
        room.holder() == kNoSlot || !room.unused().Fits(shape.demand)
            ? cluster.RoomFor(slot, server)
            : std::min(cluster.AllowedOn(slot, server),
                       lender.RoomFor(slot, server).TasksThatFit(shape.demand));
    const Obstacle obstacle = now > 0 ? Obstacle::kNone : FirstObstacle(cluster, shape, server);
    ++survey.servers[static_cast<std::size_t>(obstacle)];
    Add(survey.now, now);
    if (cluster.eligibility().Allows(shape.rule_mask, server))
      CountRoom(cluster, slot, server, obstacle, survey);
  }
  const Request request = NextRequest(cluster, slot);
  if (request.size() > 1 || request[0].framework != slot) {
    TryWholeGang(cluster, request, lender, survey);
  } else {
    survey.job_fits_now = survey.now >= request[0].tasks;
    // Its own tasks would be gone from an empty cluster too.
    const std::int64_t minimum = std::max<std::int64_t>(1, cluster.framework(slot).gang_minimum());
    survey.job_fits_empty_active = survey.on_empty_active >= minimum;
    survey.job_fits_empty = survey.on_empty >= minimum;
  }
  return survey;
}

}  // namespace fairfill
