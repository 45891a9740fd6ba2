#include "scheduler_core/reserve/forecast.h"

#include <queue>

#include "scheduler_core/placement/closest_servers.h"
#include "scheduler_core/placement/gang.h"
#include "scheduler_core/rules/rules.h"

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

// ExpectEnd, asked once for all the tasks that a framework was granted together.
class ExpectedEnds {
 public:
  ExpectedEnds(const Cluster& cluster, FrameworkSlot waiter, UnixMillis now)
      : cluster_(cluster), waiting_since_(cluster.framework(waiter).past.wait_since), now_(now) {}

  ExpectedEnd Of(FrameworkSlot owner, TaskId id) {
    const FrameworkEntry& framework = cluster_.framework(owner);
    if (framework.task_count == 1 || !framework.marked.empty() || !cluster_.expiries().empty())
      return ExpectEnd(cluster_, id, waiting_since_, now_);
    const auto [known, is_new] = by_owner_.try_emplace(owner);
    const auto start_of = [&](TaskId task) { return cluster_.tasks().at(task).start; };
    if (is_new && start_of(*framework.tasks.begin()) == start_of(*framework.tasks.rbegin()))
      known->second = ExpectEnd(cluster_, id, waiting_since_, now_);
    return known->second ? *known->second : ExpectEnd(cluster_, id, waiting_since_, now_);
  }

 private:
  const Cluster& cluster_;
  UnixMillis waiting_since_;
  UnixMillis now_;
  absl::flat_hash_map<FrameworkSlot, std::optional<ExpectedEnd>> by_owner_;
};

// A server's room were its marked tasks still there and its promises kept, and the tasks to end.
Room ListEndings(const Cluster& cluster, ServerSlot server, std::size_t place, ExpectedEnds& ends,
                 std::vector<Ending>& endings) {
  const ServerEntry& entry = cluster.server(server);
  Room room = entry.room.AfterHandovers();
  for (const OwnedTask& task : entry.tasks) {
    const TaskId id = task.id;
    if (entry.marked.contains(id)) room.Take(cluster.DemandOf(task.framework), cluster.UnitsOf(id));
    endings.push_back({ends.Of(task.framework, id), id, task.framework, place});
  }
  return room;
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
  std::int64_t all = 0;
  for (const OfferedTasks& place : places) all += place.tasks;
  if (all == part.tasks) return places;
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
  firsts.reserve(places.size());
  for (std::size_t place = 0; place < places.size(); ++place) firsts.push_back(choice(place, 1));
  // Only the best first choices can be taken.
  if (std::ssize(firsts) > part.tasks) {
    std::nth_element(firsts.begin(), firsts.begin() + part.tasks, firsts.end());
    firsts.resize(part.tasks);
  }
  std::vector<OfferedTasks> chosen = places;
  for (OfferedTasks& each : chosen) each.tasks = 0;
  // Where each place takes one task, nothing is left to choose.
  if (all == std::ssize(places)) {
    for (const Choice& first : firsts) chosen[std::get<2>(first)].tasks = 1;
    firsts.clear();
  }
  std::priority_queue choices(std::greater<>(), std::move(firsts));
  for (std::int64_t left = part.tasks; left > 0 && !choices.empty(); --left) {
    const auto [cost, is_new, place, nth] = choices.top();
    choices.pop();
    chosen[place].tasks = nth;
    if (nth < places[place].tasks) choices.push(choice(place, nth + 1));
  }
  std::erase_if(chosen, [](const OfferedTasks& each) { return each.tasks == 0; });
  return chosen;
}

// Moves each hold to the units that are closest to free, of those that will be.
void ChooseClosestUnits(const Cluster& cluster, const std::vector<Offer>& then,
                        std::vector<Assignment>& room) {
  absl::flat_hash_map<ServerSlot, Assignment*> with_units;
  for (Assignment& held : room) {
    if (!held.units.empty()) with_units[held.server] = &held;
  }
  for (auto offer = then.begin(); !with_units.empty() && offer != then.end(); ++offer) {
    const auto found = with_units.extract(offer->server);
    if (!found) continue;
    Assignment& held = *found.mapped();
    const Demand& demand = cluster.DemandOf(held.framework);
    Assignment closest = {held.framework, held.server, held.tasks};
    Room(cluster.server(held.server).room.unused()).Place(demand, closest);
    if (offer->room->Fits(demand, closest)) held = std::move(closest);
  }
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
  ExpectedEnds ends(cluster, slot, now);
  std::vector<Ending> endings;
  endings.reserve(tasks);
  std::vector<Room> rooms(closest.size());
  std::vector<Offer> offers;
  offers.reserve(closest.size());
  Request lacking = request;
  const auto count = [&](std::size_t place, int sign) {
    for (TaskCount& part : lacking)
      part.tasks -= sign * TasksThatMayStart(cluster, part.framework, offers[place]);
  };
  for (std::size_t place = 0; place < closest.size(); ++place) {
    rooms[place] = ListEndings(cluster, closest[place], place, ends, endings);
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
      if (request.size() == 1) ChooseClosestUnits(cluster, offers, room);
      if (!room.empty()) return Forecast{start, std::move(room)};
    }
    if (next == endings.end()) return std::nullopt;
    for (const auto rank = next->end.rank(); next != endings.end() && next->end.rank() == rank;
         ++next) {
      count(next->place, -1);
      rooms[next->place].Give(cluster.DemandOf(next->framework), cluster.UnitsOf(next->id));
      count(next->place, 1);
      start.Include(next->end);
      ended_since_first_try += counts_suffice ? 1 : 0;
    }
  }
}

std::optional<Forecast> ForecastWithoutWindows(Placer& placer, FrameworkSlot slot,
                                               const std::vector<ServerSlot>& servers,
                                               UnixMillis now, std::int64_t& most_tasks) {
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

}  // namespace

// A server that is open now may be closed by the time that there is room on it.
std::optional<Forecast> ForecastStart(Placer& placer, FrameworkSlot slot,
                                      std::vector<ServerSlot> servers, UnixMillis now,
                                      std::int64_t most_tasks) {
  const Cluster& cluster = placer.cluster();
  while (true) {
    std::optional<Forecast> forecast =
        ForecastWithoutWindows(placer, slot, servers, now, most_tasks);
    if (!forecast || cluster.calendar().windows().empty()) return forecast;
    const auto is_closed_then = [&](FrameworkSlot member, ServerSlot server) {
      const FrameworkEntry& framework = cluster.framework(member);
      return cluster.calendar().IsInTheWay(framework.spec->queue, server, forecast->start.time,
                                           framework.horizon());
    };
    const auto closed = std::ranges::find_if(forecast->room, [&](const Assignment& each) {
      return is_closed_then(each.framework, each.server);
    });
    if (closed == forecast->room.end()) return forecast;
    std::erase_if(servers,
                  [&](ServerSlot server) { return is_closed_then(closed->framework, server); });
  }
}

bool IsShutOutByWindows(const Cluster& cluster, FrameworkSlot slot) {
  return std::ranges::any_of(NextRequest(cluster, slot), [&](const TaskCount& part) {
    const ShapeEntry& shape = cluster.ShapeOf(part.framework);
    if (!shape.meets_windows) return false;
    std::int64_t missing = part.tasks;
    cluster.shapes().eligibility().ServersOf(shape.rule_mask).ForEach([&](ServerSlot server) {
      if (missing > 0 && cluster.server(server).active)
        missing -= cluster.server(server).room.capacity().TasksThatFit(shape.demand);
    });
    return missing > 0;
  });
}

LimitForecast ForecastUnderLimit(const Cluster& cluster, QueueSlot queue, FrameworkSlot slot,
                                 UnixMillis now) {
  const Request request = NextRequest(cluster, slot);
  LimitForecast forecast = {{Prospect::kEstimated, now}};
  LimitsLeft lacking;
  for (const auto& [resource, left] : LeftOfLimits(cluster, queue)) {
    const MilliTotal needed = ChargeOf(cluster, request, resource);
    if (needed == 0 || needed <= left) continue;
    lacking.emplace_back(resource, needed - left);
    const Milli most = resource == kTaskCount ? *cluster.queue(queue).max_tasks
                                              : AmountOf(cluster.queue(queue).limit, resource);
    if (left > 0)
      forecast.idle_part =
          std::max(forecast.idle_part, static_cast<double>(left) / static_cast<double>(most));
  }
  if (lacking.empty()) return forecast;
  ExpectedEnds ends(cluster, slot, now);
  std::vector<Ending> endings;
  for (std::vector<QueueSlot> pending = {queue}; !pending.empty();) {
    const QueueEntry& entry = cluster.queue(pending.back());
    pending.pop_back();
    pending.insert(pending.end(), entry.children.begin(), entry.children.end());
    for (const FrameworkSlot owner : entry.frameworks) {
      for (const TaskId id : cluster.framework(owner).tasks)
        endings.push_back({ends.Of(owner, id), id, owner, 0});
    }
  }
  std::sort(endings.begin(), endings.end());
  for (const Ending& ending : endings) {
    for (auto& [resource, amount] : lacking) {
      const Milli charge = ChargeOf(cluster, ending.framework, resource);
      if (amount > 0 && charge > 0) forecast.start.Include(ending.end);
      amount -= charge;
    }
  }
  // What still lacks is promised to tasks that have yet to start.
  if (std::ranges::any_of(lacking, [](const auto& each) { return each.second > 0; }))
    forecast.start.Include({Prospect::kUnknown, now});
  return forecast;
}

std::int64_t WorkOfForecast(const Cluster& cluster) {
  const auto servers = std::max<std::int64_t>(1, cluster.active_servers());
  const auto closest = std::min<std::int64_t>(servers, kServersBeyondNeed);
  return servers + kWorkPerTask * std::ssize(cluster.tasks()) * closest / servers;
}

HoldForecast ForecastHold(const Cluster& cluster, FrameworkSlot holder, UnixMillis now) {
  HoldForecast forecast = {{Prospect::kEstimated, now}, {}};
  std::vector<std::pair<ServerSlot, Ending>> unneeded;
  ExpectedEnds ends(cluster, holder, now);
  std::vector<Ending> endings;
  const std::vector<Assignment> held_room = HeldRoom(cluster, holder);
  forecast.spare.reserve(held_room.size());
  for (const Assignment& held : held_room) {
    if (forecast.spare.contains(held.server)) continue;
    endings.clear();
    Room room = ListEndings(cluster, held.server, 0, ends, endings);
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
          forecast.start.Include(task->end);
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
