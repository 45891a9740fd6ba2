#include "scheduler_core/reserve/hold_back.h"

#include "absl/container/flat_hash_set.h"
#include "scheduler_core/order/starvation.h"
#include "scheduler_core/reserve/backfill.h"
#include "scheduler_core/reserve/forecast.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

constexpr ReservationKind kHoldBack = ReservationKind::kHoldBack;
constexpr std::int64_t kServersPerHeldServer = 10;
// Each forecast scans the servers. Past these, a review leaves the reservations as they are.
constexpr std::int64_t kMostNewHoldsPerReview = 64;
constexpr std::int64_t kServersScannedForNewHolds = 500'000;
constexpr std::int64_t kServersScannedForMoves = 20'000;

bool Start(Draft& draft, const Placement& placement) {
  if (!MayGrant(draft, placement)) return false;
  draft.DropJobReservations(placement.places()[0].framework, kHoldBack);
  return Grant(draft, placement);
}

// Room that was chosen long ago may no longer be the best for a job's soft rules.
bool StartWhereBest(Draft& draft, Placer& placer, const Placement& held) {
  const FrameworkSlot member = held.places()[0].framework;
  if (!JobHasRules(draft.cluster(), member) || !MayGrant(draft, held)) return Start(draft, held);
  draft.DropJobReservations(member, kHoldBack);
  const Placement best =
      placer.Place(NextRequest(draft.cluster(), member), {.may_move_holds = true});
  return Grant(draft, best ? best : held);
}

// In servers' worth.
double IdleRoom(const Cluster& cluster, const std::vector<Assignment>& held) {
  double idle = 0;
  for (const Assignment& each : held) {
    const ServerRoom& room = cluster.server(each.server).room;
    double largest = 0;
    for (const auto& [resource, amount] : cluster.DemandOf(each.framework)) {
      const Milli kept = std::min(room.unused()[resource], amount * each.tasks);
      largest = std::max(
          largest, static_cast<double>(kept) / static_cast<double>(room.capacity()[resource]));
    }
    idle += largest;
  }
  return idle;
}

// One pass along the line of starved jobs.
class HoldPlanner {
 public:
  HoldPlanner(Draft& draft, Placer& placer, Refusals& refusals)
      : draft_(draft),
        cluster_(draft.cluster()),
        placer_(placer),
        refusals_(refusals),
        most_servers_(cluster_.active_servers() / kServersPerHeldServer),
        moves_left_(std::max<std::int64_t>(
            1, kServersScannedForMoves / std::max<std::int64_t>(1, cluster_.active_servers()))),
        new_holds_left_(std::clamp<std::int64_t>(
            kServersScannedForNewHolds / WorkOfForecast(cluster_), 1, kMostNewHoldsPerReview)) {}

  // Returns the jobs that fit now and come before the first reservation.
  std::vector<FrameworkSlot> Plan(StarvedJobs starved) {
    std::vector<FrameworkSlot> ahead;
    for (FrameworkSlot slot = starved.Next(); slot != kNoSlot; slot = starved.Next()) {
      if (!claimed_.empty() && std::ssize(claimed_) >= most_servers_) break;
      std::vector<Assignment> held = JobReservations(cluster_, slot, kHoldBack);
      if (held.empty() && placer_.CanNeverFit(NextRequest(cluster_, slot))) continue;
      if (held.empty() && placer_.Place(NextRequest(cluster_, slot))) {
        if (claimed_.empty()) ahead.push_back(slot);
        continue;
      }
      const auto is_claimed = [&](const Assignment& each) {
        return claimed_.contains(each.server);
      };
      if (held.empty()) {
        held = NewRoomToHold(slot, starved);
      } else if (moves_left_-- > 0 || std::any_of(held.begin(), held.end(), is_claimed)) {
        held = RoomToHold(slot);
      }
      if (!Claim(held)) break;
    }
    if (new_holds_left_ > 0 || refusals_.forecasts >= kMostNewHoldsPerReview) refusals_ = {};
    return planned_.empty() ? std::vector<FrameworkSlot>() : ahead;
  }

  void Enact() {
    absl::flat_hash_set<std::pair<FrameworkSlot, ServerSlot>> kept;
    for (const Assignment& each : planned_) kept.emplace(each.framework, each.server);
    for (const FrameworkSlot slot :
         cluster_.frameworks().Sorted({cluster_.reserving().begin(), cluster_.reserving().end()})) {
      for (const Assignment& old : cluster_.ReservationsOf(slot, kHoldBack)) {
        if (!kept.contains({slot, old.server})) draft_.Reserve({slot, old.server}, kHoldBack);
      }
    }
    for (const Assignment& each : planned_) draft_.Reserve(each, kHoldBack);
  }

 private:
  // Without a prospect of starting, it may keep little or nothing idle.
  std::vector<Assignment> RoomToHold(FrameworkSlot slot) {
    std::vector<ServerSlot> servers = placer_.index().active();
    if (!claimed_.empty())
      std::erase_if(servers, [&](ServerSlot server) { return claimed_.contains(server); });
    std::optional<Forecast> forecast = ForecastStart(placer_, slot, servers, draft_.now());
    if (!forecast) return {};
    const Prospect prospect = forecast->start.prospect;
    const double most_idle = prospect == Prospect::kNone
                                 ? 0
                                 : static_cast<double>(std::max<std::int64_t>(1, most_servers_));
    if (prospect >= Prospect::kOpenEnded && IdleRoom(cluster_, forecast->room) > most_idle)
      return {};
    return std::move(forecast->room);
  }

  std::vector<Assignment> NewRoomToHold(FrameworkSlot slot, StarvedJobs& starved) {
    if (refusals_.jobs.contains(slot)) return {};
    if (--new_holds_left_ == 0) starved.KeepOnlyHolders();
    std::vector<Assignment> held = RoomToHold(slot);
    if (held.empty()) refusals_.jobs.insert(slot);
    ++refusals_.forecasts;
    return held;
  }

  // Returns false if there are not enough servers left to hold.
  bool Claim(const std::vector<Assignment>& held) {
    absl::flat_hash_set<ServerSlot> servers;
    for (const Assignment& each : held) servers.insert(each.server);
    if (!claimed_.empty() && std::ssize(claimed_) + std::ssize(servers) > most_servers_)
      return false;
    claimed_.insert(servers.begin(), servers.end());
    planned_.insert(planned_.end(), held.begin(), held.end());
    return true;
  }

  Draft& draft_;
  const Cluster& cluster_;
  Placer& placer_;
  Refusals& refusals_;
  std::int64_t most_servers_;
  std::int64_t moves_left_;
  std::int64_t new_holds_left_;
  absl::flat_hash_set<ServerSlot> claimed_;
  std::vector<Assignment> planned_;
};

}  // namespace

std::vector<ServerSlot> HeldServers(const Cluster& cluster) {
  SlotSet servers;
  for (const FrameworkSlot slot : cluster.reserving()) {
    for (const auto& [place, tasks] : cluster.framework(slot).reservations) {
      if (place.second == kHoldBack) servers.Insert(place.first);
    }
  }
  return servers.slots();
}

void HoldBack::StartReady(Draft& draft, Placer& placer, const std::vector<ServerSlot>& servers) {
  const Cluster& cluster = draft.cluster();
  SlotSet holders;
  for (const ServerSlot server : servers) {
    if (const FrameworkSlot holder = cluster.server(server).room.holder(); holder != kNoSlot)
      holders.Insert(holder);
  }
  for (const FrameworkSlot slot : cluster.frameworks().Sorted(holders.slots())) {
    const std::vector<Assignment> held = JobReservations(cluster, slot, kHoldBack);
    const Placement ready = PlaceAt(cluster, held, RoomSource::kIgnoringHolds);
    if (!ready || LimitPassedBy(cluster, NextRequest(cluster, slot))) continue;
    if (!StartWhereBest(draft, placer, ready))
      draft.changed().held.Insert(held[0].server);  // For the next plan.
  }
}

void HoldBack::Review(Draft& draft, Placer& placer, bool may_start) {
  const Cluster& cluster = draft.cluster();
  draft.OnUndo([this, before = refusals_](Cluster&) { refusals_ = before; });
  const Order order(cluster, draft.now());
  // Each start lets the next in line reserve, before a fill can give its room away.
  for (TaskId next_id = 0; next_id != cluster.next_task_id() && !draft.plan().more;) {
    next_id = cluster.next_task_id();
    HoldPlanner planner(draft, placer, refusals_);
    const std::vector<FrameworkSlot> ahead =
        planner.Plan(StarvedJobs(order, placer.scores(), after_));
    if (ahead.empty()) planner.Enact();
    if (!may_start) break;
    for (const FrameworkSlot slot : ahead) {
      if (!Start(draft, placer.Place(NextRequest(cluster, slot), {.may_move_holds = true}))) break;
    }
    if (ahead.empty()) StartReady(draft, placer, HeldServers(cluster));
  }
}

}  // namespace fairfill
