#include "scheduler_core/report/survey.h"

#include "scheduler_core/model/limits.h"
#include "scheduler_core/placement/topology_gang.h"
#include "scheduler_core/reserve/backfill.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

void Add(std::int64_t& sum, std::int64_t tasks) { sum += std::min(tasks, kUnlimited - sum); }

// For a server that can take no task now.
Obstacle WhyNoRoom(const Cluster& cluster, FrameworkSlot slot, ServerSlot server) {
  const ServerRoom& room = cluster.server(server).room;
  const Demand& demand = cluster.DemandOf(slot);
  Obstacle of_room = room.unused().Fits(demand) ? Obstacle::kReserved : Obstacle::kFull;
  if (!room.capacity().Fits(demand)) of_room = Obstacle::kTooSmall;
  const Obstacle of_rules = FirstObstacle(cluster, slot, server);
  if (of_rules >= Obstacle::kTopology) return of_room == Obstacle::kTooSmall ? of_room : of_rules;
  return of_rules == Obstacle::kNone ? of_room : std::min(of_rules, of_room);
}

void CountRoom(const Cluster& cluster, FrameworkSlot slot, ServerSlot server, Obstacle obstacle,
               Survey& survey) {
  const ServerEntry& entry = cluster.server(server);
  const Demand& demand = cluster.DemandOf(slot);
  const std::int64_t when_empty =
      TasksThatMayStart(cluster, slot, server, entry.room.capacity(), Counting::kNone);
  Add(survey.unruled, entry.active && obstacle < Obstacle::kTopology
                          ? entry.room.unused().TasksThatFit(demand)
                          : 0);
  Add(survey.on_empty, when_empty);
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

// Under hard rules, counts by server do not add up. So this asks Place for ever better guesses.
std::int64_t MostTasksPlaced(Placer& placer, FrameworkSlot slot, const std::vector<Offer>& offers,
                             std::int64_t at_most) {
  std::int64_t least = 0;
  // The guesses double until one fails, since few tasks fit a job that waits.
  for (std::int64_t most = std::min(at_most, limits::kMinTasks); least < most;) {
    const std::int64_t guess = std::min(2 * least + 1, most - (most - least) / 2);
    if (placer.Fits({{slot, guess}}, offers)) {
      least = guess;
    } else {
      most = guess - 1;
    }
  }
  // No gang is larger, so no more is asked.
  if (least == limits::kMinTasks) return at_most;
  return least;
}

// Counts do not say whether the members of a gang all fit at once, so Place is asked.
void TryWholeJob(Placer& placer, FrameworkSlot slot, Lender& lender, Survey& survey) {
  const Cluster& cluster = placer.cluster();
  const Request request = NextRequest(cluster, slot);
  std::vector<Room> lent(cluster.servers().slot_count());
  std::vector<Offer> now;
  for (const auto& [name, server] : cluster.servers().in_order()) {
    const Room& unused = cluster.server(server).room.unused();
    if (std::ranges::none_of(request, [&](const TaskCount& part) {
          return unused.Fits(cluster.DemandOf(part.framework));
        }))
      continue;
    lent[server] = lender.RoomFor(request[0].framework, server);
    now.push_back({server, &lent[server]});
  }
  survey.why_not = placer.Place(request, View::Of(now)).why_not();
  const bool has_hard_rules = cluster.TiesOf(slot).has_hard_rules;
  if (has_hard_rules) survey.now = MostTasksPlaced(placer, slot, now, survey.now);
  if (has_hard_rules && request[0].tasks > 1)
    survey.on_empty = MostTasksPlaced(placer, slot, OffersWhenEmpty(cluster, /*only_active=*/false),
                                      survey.on_empty);
  // Its own tasks would be gone from an empty cluster too.
  const Request least = LeastRequest(cluster, slot);
  survey.job_fits_empty_active = survey.why_not == WhyNot::kPlaced || !placer.CanNeverFit(least);
  survey.job_fits_empty =
      survey.job_fits_empty_active || !FitsNoEmptyServers(cluster, least, /*only_active=*/false);
}

}  // namespace

Survey SurveyServers(const Order& order, Placer& placer, FrameworkSlot slot,
                     const LimitHolds& limit_holds) {
  const Cluster& cluster = order.cluster();
  const ShapeEntry& shape = cluster.ShapeOf(slot);
  Lender lender(order, placer);
  Survey survey;
  for (const Need& need : shape.demand)
    survey.shortages.push_back({cluster.resources()[need.resource].name});
  for (const auto& [name, server] : cluster.servers().in_order()) {
    const ServerRoom& room = cluster.server(server).room;
    const std::int64_t now =
        room.holder() == kNoSlot || !room.unused().Fits(shape.demand)
            ? TasksThatMayStart(cluster, slot, server, room.available())
            : TasksThatMayStart(cluster, slot, server, lender.RoomFor(slot, server));
    const Obstacle obstacle = now > 0 && TasksTopologyAllows(cluster, slot, server) > 0
                                  ? Obstacle::kNone
                                  : WhyNoRoom(cluster, slot, server);
    ++survey.servers[static_cast<std::size_t>(obstacle)];
    Add(survey.now, now);
    if (TasksAllowedOn(cluster, slot, server, Counting::kNone) > 0)
      CountRoom(cluster, slot, server, obstacle, survey);
  }
  TryWholeJob(placer, slot, lender, survey);
  if (survey.why_not == WhyNot::kPlaced)
    survey.limit_hold =
        LimitHoldInTheWay(Displacement(order, placer.never_starts()), limit_holds, slot);
  if (survey.limit_hold != kNoSlot) survey.why_not = WhyNot::kNotAllowed;
  return survey;
}

}  // namespace fairfill
