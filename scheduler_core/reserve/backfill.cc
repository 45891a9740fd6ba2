#include "scheduler_core/reserve/backfill.h"

#include "scheduler_core/order/line.h"
#include "scheduler_core/placement/gang.h"
#include "scheduler_core/placement/round_order.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

// In pairs of a job and a server: what a review offers again, and what a pass may try in vain.
constexpr std::size_t kPairsOfferedAgain = 32'000;
constexpr std::size_t kMostPairsInVain = 250'000;

UnixMillis EstimateOrLongest(const Cluster& cluster, FrameworkSlot slot) {
  return EstimateRuntime(cluster, slot).value_or(kUnlimited);
}

// Those of a long backlog that are likeliest to get room: the first in line, who may pass a holder,
// and the shortest of each shape. `slots` has the members of a shape side by side.
std::vector<FrameworkSlot> Shortlist(const Order& order, Placer& placer,
                                     const std::vector<FrameworkSlot>& slots) {
  const Cluster& cluster = order.cluster();
  std::vector<std::tuple<UnixMillis, std::uint64_t, FrameworkSlot>> shortest;
  ShapeSlot shape = kNoSlot;
  for (const FrameworkSlot slot : slots) {
    const FrameworkEntry& framework = cluster.framework(slot);
    const std::tuple job(EstimateOrLongest(cluster, slot), framework.past.arrival, slot);
    if (std::exchange(shape, framework.shape) != framework.shape) shortest.push_back(job);
    shortest.back() = std::min(shortest.back(), job);
  }
  std::sort(shortest.begin(), shortest.end());
  shortest.resize(std::min(shortest.size(), kLongBacklog / 2));
  SlotSet chosen;
  for (const auto& [estimate, arrival, slot] : shortest) chosen.Insert(slot);
  for (Line line(order, placer.scores(), slots); chosen.slots().size() < kLongBacklog;)
    chosen.Insert(line.Next());
  return chosen.slots();
}

struct Borrower {
  FrameworkSlot slot;
  std::pair<bool, UnixMillis> turn;  // Whether it may pass no holder; its estimate.
};

class BackfillPass {
 public:
  BackfillPass(Draft& draft, Placer& placer, std::vector<ServerSlot> servers)
      : draft_(draft),
        cluster_(draft.cluster()),
        placer_(placer),
        order_(cluster_, draft.now()),
        lender_(order_, placer),
        servers_(std::move(servers)) {}

  bool Run() {
    const TaskId first_id = cluster_.next_task_id();
    std::vector<Borrower> line = FindBorrowers();
    // Those with the same turn take one grant each in rounds.
    for (auto first = line.begin(); first != line.end() && !draft_.plan().more;) {
      const auto last = std::find_if(
          first, line.end(), [&](const Borrower& other) { return other.turn != first->turn; });
      for (auto end = last; end != first;)
        end = std::remove_if(first, end, [&](const Borrower& each) { return !Serve(each.slot); });
      first = last;
    }
    return cluster_.next_task_id() != first_id;
  }

 private:
  bool HasGapFor(const ShapeEntry& shape, ServerSlot server) const {
    return cluster_.server(server).room.unused().Fits(shape.demand) &&
           cluster_.shapes().eligibility().Allows(shape.mask, server);
  }

  std::vector<FrameworkSlot> FindCandidates() const {
    std::vector<FrameworkSlot> slots;
    for (const ShapeSlot waiting : cluster_.shapes().waiting()) {
      const ShapeEntry& shape = cluster_.shapes()[waiting];
      if (std::none_of(servers_.begin(), servers_.end(),
                       [&](ServerSlot server) { return HasGapFor(shape, server); }))
        continue;
      for (const FrameworkSlot slot : shape.waiting()) {
        if (Wanted(cluster_, slot) > 0) slots.push_back(slot);
      }
    }
    if (slots.size() <= kLongBacklog) return slots;
    std::erase_if(slots, [&](FrameworkSlot slot) {
      return LimitPassedBy(cluster_, NextRequest(cluster_, slot));
    });
    return slots.size() > kLongBacklog ? Shortlist(order_, placer_, slots) : slots;
  }

  bool MayPassAHolder(FrameworkSlot slot) {
    return std::any_of(servers_.begin(), servers_.end(), [&](ServerSlot server) {
      return HasGapFor(cluster_.ShapeOf(slot), server) &&
             lender_.MayPass(slot, cluster_.server(server).room.holder());
    });
  }

  std::vector<Borrower> FindBorrowers() {
    std::vector<Borrower> line;
    for (const FrameworkSlot slot : LineUp(order_, placer_.scores(), FindCandidates())) {
      line.push_back({slot, MayPassAHolder(slot)
                                ? std::pair(false, UnixMillis{0})
                                : std::pair(true, EstimateOrLongest(cluster_, slot))});
    }
    std::stable_sort(line.begin(), line.end(),
                     [](const Borrower& a, const Borrower& b) { return a.turn < b.turn; });
    return line;
  }

  // A gang may need room on servers that have not changed, held or not.
  std::vector<ServerSlot> ServersFor(const Request& request) {
    if (TasksIn(request) == 1) return servers_;
    SlotSet servers;
    for (const ServerSlot server : placer_.FindAll(request)) servers.Insert(server);
    for (const FrameworkSlot holder : cluster_.reserving()) {
      for (const auto& [place, tasks] : cluster_.framework(holder).reservations)
        servers.Insert(place.first);
    }
    return servers.slots();
  }

  Placement PlaceInLentRoom(const Request& request, std::vector<ServerSlot> servers) {
    std::int64_t places = 0;
    std::erase_if(servers, [&](ServerSlot server) {
      const std::int64_t before = places;
      for (const TaskCount& part : request)
        places += TasksThatMayStart(cluster_, part.framework,
                                    {server, &cluster_.server(server).room.unused()});
      return places == before;
    });
    if (places < TasksIn(request)) return Placement(WhyNot::kNoRoom);
    std::vector<Room> rooms(servers.size());
    std::vector<Offer> offers;
    for (std::size_t i = 0; i < servers.size(); ++i) {
      rooms[i] = lender_.RoomFor(request[0].framework, servers[i]);
      offers.push_back({servers[i], &rooms[i]});
    }
    return placer_.Place(request, View::Of(offers));
  }

  bool Serve(FrameworkSlot slot) {
    if (Wanted(cluster_, slot) == 0 || pairs_in_vain_ > kMostPairsInVain) return false;
    const Request request = NextRequest(cluster_, slot);
    // Place would refuse these too, but only after the lent room had been worked out.
    if (!IsAllowed(cluster_, request) || (request.size() > 1 && placer_.CanNeverFit(request)))
      return false;
    const std::vector<ServerSlot> servers = ServersFor(request);
    const Placement placement = PlaceInLentRoom(request, servers);
    if (!placement) pairs_in_vain_ += servers.size();
    if (!MayGrant(draft_, placement)) return false;
    for (const Assignment& tasks : placement.places()) lender_.NoteGrant(tasks);
    draft_.DropJobReservations(slot, ReservationKind::kHoldBack);
    return Grant(draft_, placement);
  }

  Draft& draft_;
  const Cluster& cluster_;
  Placer& placer_;
  Order order_;
  Lender lender_;
  std::vector<ServerSlot> servers_;
  std::size_t pairs_in_vain_ = 0;
};

}  // namespace

HoldForecast& Lender::ForecastOf(FrameworkSlot holder) {
  const auto [found, is_new] = forecasts_.try_emplace(JobOf(order_.cluster(), holder));
  if (is_new) found->second = ForecastHold(order_.cluster(), holder, order_.now());
  return found->second;
}

bool Lender::EndsInTime(FrameworkSlot slot, FrameworkSlot holder) {
  const Request request = NextRequest(order_.cluster(), slot);
  return std::all_of(request.begin(), request.end(), [&](const TaskCount& part) {
    const std::optional<UnixMillis> runtime = EstimateRuntime(order_.cluster(), part.framework);
    return runtime && order_.now() + *runtime <= ForecastOf(holder).start.time;
  });
}

bool Lender::MayPass(FrameworkSlot slot, FrameworkSlot holder) {
  const Cluster& cluster = order_.cluster();
  // A gang's members share its fate, so its first speaks for it.
  const FrameworkSlot taker = NextRequest(cluster, slot)[0].framework;
  const auto [found, is_new] = passes_.try_emplace({taker, holder});
  if (is_new)
    found->second =
        JobOf(cluster, slot) == JobOf(cluster, holder) || rule_.MayPassReservation(taker, holder);
  return found->second;
}

Room Lender::RoomFor(FrameworkSlot slot, ServerSlot server) {
  const ServerRoom& room = order_.cluster().server(server).room;
  const FrameworkSlot holder = room.holder();
  if (holder == kNoSlot) return room.available();
  Room lent = room.IgnoringHolds();
  if (!MayPass(slot, holder) && !EndsInTime(slot, holder))
    lent.LimitTo(ForecastOf(holder).spare.at(server));
  return lent;
}

void Lender::NoteGrant(const Assignment& tasks) {
  passes_.clear();
  const FrameworkSlot holder = order_.cluster().server(tasks.server).room.holder();
  if (holder == kNoSlot || EndsInTime(tasks.framework, holder)) return;
  ForecastOf(holder).spare.at(tasks.server).Take(order_.cluster().DemandOf(tasks.framework), tasks);
}

std::vector<ServerSlot> ServersToOfferAgain(const Cluster& cluster, std::vector<ServerSlot> held,
                                            UnixMillis now) {
  const std::size_t most =
      kPairsOfferedAgain /
      std::clamp<std::size_t>(cluster.shapes().waiting_frameworks(), 1, kLongBacklog);
  // The servers of one gang cost little more than one.
  if (cluster.reserving().size() <= most || held.size() <= most) return held;
  ShuffleForRound(cluster, now, 0, held);
  held.resize(most);
  return held;
}

bool Backfill(Draft& draft, Placer& placer, std::vector<ServerSlot> servers) {
  std::erase_if(servers, [&](ServerSlot server) {
    return draft.cluster().server(server).room.holder() == kNoSlot;
  });
  return !servers.empty() && BackfillPass(draft, placer, std::move(servers)).Run();
}

}  // namespace fairfill
