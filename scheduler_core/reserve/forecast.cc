#include "scheduler_core/reserve/forecast.h"

#include <queue>

#include "scheduler_core/placement/closest_servers.h"
#include "scheduler_core/placement/gang.h"

namespace fairfill {
namespace {

// In a large cluster, only the servers that are closest to fitting are forecast.
constexpr std::size_t kServersBeyondNeed = 128;
// A job that must lie in one domain is forecast in each of the closest: at least so many, and more
// until they have so many servers.
constexpr std::size_t kLeastDomains = 4;
constexpr std::size_t kServersOfDomains = 1024;

// The members of a gang may each have enough places long before all fit together. So that this
// takes few tries, one ending is skipped between two tries for every so many that were in vain.
constexpr std::int64_t kEndingsPerSkip = 8;

struct Ending {
  ExpectedEnd end;
  TaskId id;
  FrameworkSlot framework;
  std::size_t place;  // Of its server, in the list at hand.

  bool operator<(const Ending& other) const {
    return std::pair(end.rank(), id) < std::pair(other.end.rank(), other.id);
  }
};

// A server's room were its marked tasks still there and its promises kept, and the tasks to end.
Room ListEndings(const Cluster& cluster, ServerSlot server, std::size_t place,
                 UnixMillis waiting_since, UnixMillis now, std::vector<Ending>& endings) {
  const ServerEntry& entry = cluster.server(server);
  Room room = entry.room.AfterHandovers();
  for (const OwnedTask& task : entry.tasks) {
    const TaskId id = task.id;
    if (entry.marked.contains(id)) room.Take(cluster.DemandOf(task.framework), cluster.UnitsOf(id));
    endings.push_back({ExpectEnd(cluster, id, waiting_since, now), id, task.framework, place});
  }
  return room;
}

void Include(ExpectedEnd& start, const ExpectedEnd& end) {
  start = {std::max(start.prospect, end.prospect), std::max(start.time, end.time)};
}

// Where a gang's own tasks open and close servers for each other, the closest may not be enough.
bool NeedsEveryServer(const Cluster& cluster, const Request& request, FrameworkSlot slot) {
  return TasksIn(request) > 1 &&
         std::ranges::any_of(cluster.TiesOf(slot).rules, [](const BoundRule& rule) {
           return !rule.soft && (rule.kind != TopologyRuleKind::kTogether || rule.segment_size > 0);
         });
}

// Those that are close to fitting any part of the request, in the order of `servers`. The parts
// that state `rule` may use only those of `domain`.
std::vector<ServerSlot> ServersToForecast(const Cluster& cluster, const Request& request,
                                          const std::vector<ServerSlot>& servers,
                                          const BoundRule* rule = nullptr,
                                          const std::vector<ServerSlot>& domain = {}) {
  ServerSet chosen;
  bool all_are_in_domain = true;
  for (const TaskCount& part : request) {
    const FrameworkSlot slot = part.framework;
    const bool is_in_domain = rule != nullptr && States(cluster, slot, *rule);
    all_are_in_domain &= is_in_domain;
    std::vector<ServerSlot> open = is_in_domain ? domain : servers;
    if (TasksIn(request) == 1 && cluster.TiesOf(slot).has_hard_rules)
      std::erase_if(open,
                    [&](ServerSlot each) { return TasksTopologyAllows(cluster, slot, each) <= 0; });
    const std::size_t most = NeedsEveryServer(cluster, request, slot)
                                 ? open.size()
                                 : kServersBeyondNeed + 2 * TasksIn(request);
    for (const ServerSlot server : ClosestServers(cluster, slot, open, most))
      chosen.Put(server, true);
  }
  std::vector<ServerSlot> in_order = all_are_in_domain ? domain : servers;
  std::erase_if(in_order, [&](ServerSlot server) { return !chosen.Has(server); });
  return in_order;
}

// With a start that is known, it takes the places that are busy until then, and leaves the idle
// ones to others. Otherwise it takes those that are closest to free. A tie keeps what is held
// already.
std::vector<OfferedTasks> ChoosePlaces(const Cluster& cluster, const std::vector<Offer>& offers,
                                       bool start_is_known, const TaskCount& part,
                                       const std::vector<OfferedTasks>& places) {
  using Choice =
      std::tuple<double, bool, std::size_t, std::int64_t>;  // The last is the nth task there.
  const auto choice = [&](std::size_t place, std::int64_t nth) {
    const ServerSlot server = offers[places[place].offer].server;
    const Room& unused = cluster.server(server).room.unused();
    const Demand& demand = cluster.DemandOf(part.framework);
    const double lack =
        unused.Shortfall(demand, nth) - (nth == 1 ? 0 : unused.Shortfall(demand, nth - 1));
    const ReservedTasks* held =
        cluster.server(server).room.FindReservation(part.framework, ReservationKind::kHoldBack);
    return Choice(start_is_known ? -lack : lack, held == nullptr || held->tasks < nth, place, nth);
  };
  std::vector<Choice> firsts;
  for (std::size_t place = 0; place < places.size(); ++place) firsts.push_back(choice(place, 1));
  std::priority_queue choices(std::greater<>(), std::move(firsts));
  std::vector<OfferedTasks> chosen = places;
  for (OfferedTasks& each : chosen) each.tasks = 0;
  for (std::int64_t left = part.tasks; left > 0; --left) {
    const auto [cost, is_new, place, nth] = choices.top();
    choices.pop();
    chosen[place].tasks = nth;
    if (nth < places[place].tasks) choices.push(choice(place, nth + 1));
  }
  std::erase_if(chosen, [](const OfferedTasks& each) { return each.tasks == 0; });
  return chosen;
}

// Moves a hold to the units that are closest to free, of those that will be.
void ChooseClosestUnits(const Cluster& cluster, const Room& then, Assignment& held) {
  if (held.units.empty()) return;
  Assignment closest = {held.framework, held.server, held.tasks};
  Room(cluster.server(held.server).room.unused()).Place(cluster.DemandOf(held.framework), closest);
  if (then.Fits(cluster.DemandOf(held.framework), closest)) held = std::move(closest);
}

// It counts the tasks that it weighs off `most_tasks`.
std::optional<Forecast> ForecastOn(Placer& placer, FrameworkSlot slot,
                                   const std::vector<ServerSlot>& closest, UnixMillis now,
                                   std::int64_t& most_tasks) {
  const Cluster& cluster = placer.cluster();
  const Request request = NextRequest(cluster, slot);
  std::int64_t tasks = 0;
  for (const ServerSlot server : closest) tasks += std::ssize(cluster.server(server).tasks);
  if (tasks > most_tasks) return std::nullopt;
  most_tasks -= tasks;
  std::vector<Ending> endings;
  std::vector<Room> rooms(closest.size());
  std::vector<Offer> offers;
  Request lacking = request;
  const auto count = [&](std::size_t place, int sign) {
    for (TaskCount& part : lacking)
      part.tasks -= sign * TasksThatMayStart(cluster, part.framework, offers[place]);
  };
  for (std::size_t place = 0; place < closest.size(); ++place) {
    rooms[place] = ListEndings(cluster, closest[place], place,
                               cluster.framework(slot).past.wait_since, now, endings);
    offers.push_back({closest[place], &rooms[place]});
    count(place, 1);
  }
  std::sort(endings.begin(), endings.end());

  ExpectedEnd start = {Prospect::kEstimated, now};
  std::int64_t ended_since_first_try = 0;
  std::int64_t next_try = 0;
  for (auto next = endings.begin();;) {
    const bool counts_suffice =
        std::ranges::all_of(lacking, [](const TaskCount& part) { return part.tasks <= 0; });
    if (counts_suffice && (ended_since_first_try >= next_try || next == endings.end())) {
      next_try = ended_since_first_try + ended_since_first_try / kEndingsPerSkip;
      const auto choose = [&](const TaskCount& part, const auto& places, const auto& among) {
        return ChoosePlaces(cluster, among, start.prospect == Prospect::kEstimated, part, places);
      };
      const Placement then = placer.Place(request, View::Of(offers, choose));
      std::vector<Assignment> room(then.places().begin(), then.places().end());
      for (std::size_t i = 0; request.size() == 1 && i < room.size(); ++i)
        ChooseClosestUnits(
            cluster,
            rooms[std::find(closest.begin(), closest.end(), room[i].server) - closest.begin()],
            room[i]);
      if (!room.empty()) return Forecast{start, std::move(room)};
    }
    if (next == endings.end()) return std::nullopt;
    for (const auto rank = next->end.rank(); next != endings.end() && next->end.rank() == rank;
         ++next) {
      count(next->place, -1);
      rooms[next->place].Give(cluster.DemandOf(next->framework), cluster.UnitsOf(next->id));
      count(next->place, 1);
      Include(start, next->end);
      ended_since_first_try += counts_suffice ? 1 : 0;
    }
  }
}

}  // namespace

std::optional<Forecast> ForecastStart(Placer& placer, FrameworkSlot slot,
                                      const std::vector<ServerSlot>& servers, UnixMillis now,
                                      std::int64_t most_tasks) {
  const Cluster& cluster = placer.cluster();
  const Request request = NextRequest(cluster, slot);
  const auto [rule, largest] = GatheringOf(cluster, request);
  if (rule == nullptr)
    return ForecastOn(placer, slot, ServersToForecast(cluster, request, servers), now, most_tasks);
  std::optional<Forecast> soonest;
  std::size_t domains = 0;
  std::size_t forecast_servers = 0;
  for (const CandidateDomain& domain : ClosestDomains(cluster, largest.framework, *rule, servers)) {
    if (domain.tasks_when_empty < largest.tasks) continue;
    if (++domains > kLeastDomains && forecast_servers >= kServersOfDomains) break;
    const std::vector<ServerSlot> closest =
        ServersToForecast(cluster, request, servers, rule, domain.servers);
    forecast_servers += closest.size();
    std::optional<Forecast> forecast = ForecastOn(placer, slot, closest, now, most_tasks);
    if (forecast && (!soonest || forecast->start.rank() < soonest->start.rank()))
      soonest = std::move(forecast);
  }
  return soonest;
}

std::int64_t WorkOfForecast(const Cluster& cluster) {
  constexpr std::int64_t kPerTask = 10;
  const auto servers = std::max<std::int64_t>(1, cluster.active_servers());
  const auto closest = std::min<std::int64_t>(servers, kServersBeyondNeed);
  return servers + kPerTask * std::ssize(cluster.tasks()) * closest / servers;
}

HoldForecast ForecastHold(const Cluster& cluster, FrameworkSlot holder, UnixMillis now) {
  HoldForecast forecast = {{Prospect::kEstimated, now}, {}};
  std::vector<std::pair<ServerSlot, Ending>> unneeded;
  for (const Assignment& held : JobReservations(cluster, holder, ReservationKind::kHoldBack)) {
    if (forecast.spare.contains(held.server)) continue;
    std::vector<Ending> endings;
    Room room = ListEndings(cluster, held.server, 0, cluster.framework(holder).past.wait_since, now,
                            endings);
    const std::vector<ReservedTasks>& all = cluster.server(held.server).room.reservations();
    for (const ReservedTasks& reserved : all) {
      if (reserved.kind == ReservationKind::kHoldBack) room.Take(reserved.demand, reserved);
    }
    const auto fits = [&] {
      return std::none_of(all.begin(), all.end(), [&](const ReservedTasks& each) {
        return room.IsOverbookedBy(each.demand, each);
      });
    };
    std::sort(endings.begin(), endings.end());
    auto next = endings.begin();
    for (; next != endings.end() && !fits(); ++next)
      room.Give(cluster.DemandOf(next->framework), cluster.UnitsOf(next->id));
    // It waits only for those that it needs. Counting on more would let a stream of them in.
    for (auto task = endings.rbegin(); task != endings.rend(); ++task) {
      const Demand& demand = cluster.DemandOf(task->framework);
      if (task.base() <= next) {
        room.Take(demand, cluster.UnitsOf(task->id));
        if (!fits()) {
          room.Give(demand, cluster.UnitsOf(task->id));
          Include(forecast.start, task->end);
          continue;
        }
      }
      unneeded.emplace_back(held.server, *task);
    }
    forecast.spare.emplace(held.server, std::move(room));
  }
  for (const auto& [server, task] : unneeded) {
    if (forecast.start.prospect == Prospect::kEstimated && task.end.rank() <= forecast.start.rank())
      forecast.spare[server].Give(cluster.DemandOf(task.framework), cluster.UnitsOf(task.id));
  }
  return forecast;
}

}  // namespace fairfill
