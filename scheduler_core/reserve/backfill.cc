#include "scheduler_core/reserve/backfill.h"

#include "scheduler_core/order/line.h"
#include "scheduler_core/placement/gang.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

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
    CountIdleRoom();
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

  // What is held back for one job and unused, summed over its servers.
  struct IdleRoom {
    FrameworkSlot holder;
    std::vector<ServerSlot> servers = {};
    Totals all = {};
    Totals spare = {};  // The part that the job will not need. Empty until it is asked for.
  };

  void CountIdleRoom() {
    const std::size_t resources = cluster_.total_available().size();
    all_room_ = cluster_.total_available();
    for (const FrameworkSlot holder : cluster_.reserving()) {
      IdleRoom idle = {.holder = holder, .all = Totals(resources)};
      for (const auto& [place, tasks] : cluster_.framework(holder).reservations) {
        const ServerRoom& room = cluster_.server(place.first).room;
        if (place.second != ReservationKind::kHoldBack || room.holder() != holder) continue;
        bool is_idle = false;
        for (ResourceSlot r = 0; r < resources; ++r) {
          const Milli kept = std::max<Milli>(0, room.unused()[r] - room.available()[r]);
          idle.all[r] += kept;
          all_room_[r] += kept;
          is_idle |= kept > 0;
        }
        if (is_idle) idle.servers.push_back(place.first);
      }
      if (!idle.servers.empty()) idle_.push_back(std::move(idle));
    }
  }

  const Totals& SpareOf(IdleRoom& idle) {
    if (!idle.spare.empty()) return idle.spare;
    idle.spare.resize(idle.all.size());
    for (const ServerSlot server : idle.servers) {
      const ServerRoom& room = cluster_.server(server).room;
      const Room& spare = lender_.SpareOn(server);
      for (ResourceSlot r = 0; r < idle.spare.size(); ++r)
        idle.spare[r] +=
            std::max<Milli>(0, std::min(spare[r], room.unused()[r]) - room.available()[r]);
    }
    return idle.spare;
  }

  bool FitsIn(const Request& request, const Totals& room) const {
    for (ResourceSlot r = 0; r < room.size(); ++r) {
      if (AmountIn(cluster_, request, r) > room[r]) return false;
    }
    return true;
  }

  // A quick test on sums, which spares most jobs a look at each server.
  bool MightBorrow(const Request& request) {
    // With many holders this would cost more than the look that it spares.
    if (idle_.size() > servers_.size()) return true;
    Totals room = cluster_.total_available();
    for (auto idle = idle_.begin(); idle != idle_.end() && !FitsIn(request, room); ++idle) {
      const FrameworkSlot slot = request[0].framework;
      const Totals& lent =
          lender_.EndsInTime(slot, idle->holder) || lender_.MayPass(slot, idle->holder)
              ? idle->all
              : SpareOf(*idle);
      for (ResourceSlot r = 0; r < room.size(); ++r) room[r] += lent[r];
    }
    return FitsIn(request, room);
  }

  std::vector<FrameworkSlot> FindCandidates() const {
    std::vector<FrameworkSlot> slots;
    for (const ShapeSlot waiting : cluster_.shapes().waiting()) {
      const ShapeEntry& shape = cluster_.shapes()[waiting];
      const FrameworkSlot first = shape.members[0];
      if (!FitsIn({{first, NextTasks(cluster_.framework(first))}}, all_room_) &&
          shape.members.size() == 1)
        continue;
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
    std::vector<FrameworkSlot> candidates = FindCandidates();
    std::erase_if(candidates,
                  [&](FrameworkSlot slot) { return !MightBorrow(NextRequest(cluster_, slot)); });
    if (candidates.empty()) return line;
    for (const FrameworkSlot slot : LineUp(order_, placer_.scores(), std::move(candidates))) {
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
    for (const IdleRoom& idle : idle_) {
      for (const ServerSlot server : idle.servers) servers.Insert(server);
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
    if (Wanted(cluster_, slot) == 0 || pairs_in_vain_ > kPassBudget) return false;
    const Request request = NextRequest(cluster_, slot);
    // Place would refuse these too, but only after the lent room had been worked out.
    if (!IsAllowed(cluster_, request) || lender_.LimitInTheWay(slot) != kNoSlot ||
        (request.size() > 1 && placer_.CanNeverFit(request)))
      return false;
    if (!FitsIn(request, all_room_)) return false;
    const std::vector<ServerSlot> servers = ServersFor(request);
    const Placement placement = PlaceInLentRoom(request, servers);
    if (!placement) pairs_in_vain_ += std::ssize(servers);
    if (!MayGrant(draft_, placement)) return false;
    lender_.NoteGrant(placement.places());
    for (const TaskCount& part : request)
      AddTasks(all_room_, cluster_.DemandOf(part.framework), -part.tasks);
    draft_.DropJobReservations(slot, ReservationKind::kHoldBack);
    return Grant(draft_, placement);
  }

  Draft& draft_;
  const Cluster& cluster_;
  Placer& placer_;
  Order order_;
  Lender lender_;
  std::vector<ServerSlot> servers_;
  std::vector<IdleRoom> idle_;
  Totals all_room_;  // That, and what is available.
  std::int64_t pairs_in_vain_ = 0;
};

}  // namespace

HoldForecast& Lender::ForecastOf(FrameworkSlot holder) {
  const auto [found, is_new] = forecasts_.try_emplace(JobOf(order_.cluster(), holder));
  if (is_new) found->second = ForecastHold(order_.cluster(), holder, order_.now());
  return found->second;
}

bool Lender::EndsInTime(FrameworkSlot slot, FrameworkSlot holder) {
  const auto [found, is_new] = in_time_.try_emplace({slot, holder});
  if (is_new && EstimateRuntime(order_.cluster(), slot))
    found->second = EndsInTimeFor(order_, NextRequest(order_.cluster(), slot), holder,
                                  ForecastOf(holder).start.time);
  return found->second;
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
  if (!MayPass(slot, holder) && !EndsInTime(slot, holder)) lent.LimitTo(SpareOn(server));
  return lent;
}

const Room& Lender::SpareOn(ServerSlot server) {
  return ForecastOf(order_.cluster().server(server).room.holder()).spare.at(server);
}

void Lender::NoteGrant(std::span<const Assignment> grant) {
  for (const Assignment& tasks : grant) {
    const FrameworkSlot holder = order_.cluster().server(tasks.server).room.holder();
    if (holder == kNoSlot || EndsInTime(tasks.framework, holder)) continue;
    ForecastOf(holder)
        .spare.at(tasks.server)
        .Take(order_.cluster().DemandOf(tasks.framework), tasks);
  }
  passes_.clear();
  in_time_.clear();
}

std::vector<ServerSlot> ServersToOfferAgain(const Cluster& cluster, std::vector<ServerSlot> held,
                                            std::size_t& cursor) {
  const std::size_t most =
      kPassBudget / kWorkPerTask /
      std::clamp<std::size_t>(cluster.shapes().waiting_frameworks(), 1, kLongBacklog);
  // The servers of one gang cost little more than one.
  if (cluster.reserving().size() <= most || held.size() <= most) return held;
  held = cluster.servers().Sorted(std::move(held));
  std::rotate(held.begin(), held.begin() + cursor % held.size(), held.end());
  cursor = cursor % held.size() + most;
  held.resize(most);
  return held;
}

bool Backfill(Draft& draft, Placer& placer, std::vector<ServerSlot> servers) {
  std::erase_if(servers, [&](ServerSlot server) {
    const ServerRoom& room = draft.cluster().server(server).room;
    return room.holder() == kNoSlot ||
           std::ranges::none_of(room.unused().amounts(), [](Milli left) { return left > 0; });
  });
  return !servers.empty() && BackfillPass(draft, placer, std::move(servers)).Run();
}

}  // namespace fairfill
