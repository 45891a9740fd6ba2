#include "scheduler_core/reserve/hold_back.h"

#include "absl/container/flat_hash_set.h"
#include "scheduler_core/draft/pass_budget.h"
#include "scheduler_core/order/limit_hold.h"
#include "scheduler_core/order/starvation.h"
#include "scheduler_core/reserve/backfill.h"
#include "scheduler_core/reserve/forecast.h"
#include "scheduler_core/reserve/limit_holds.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

constexpr ReservationKind kHoldBack = ReservationKind::kHoldBack;
constexpr std::int64_t kServersPerHeldServer = 10;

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

bool IsPlainlyTaken(const Cluster& cluster, FrameworkSlot holder) {
  return std::ranges::any_of(cluster.framework(holder).reservations, [&](const auto& entry) {
    const auto& [server, kind] = entry.first;
    return kind == kHoldBack &&
           !cluster.server(server).room.unused().Fits(cluster.DemandOf(holder));
  });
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
  HoldPlanner(Draft& draft, Placer& placer, Cursor& cursor, std::int64_t& budget)
      : draft_(draft),
        cluster_(draft.cluster()),
        placer_(placer),
        order_(cluster_, draft.now()),
        cursor_(cursor),
        budget_(budget),
        most_servers_(cluster_.active_servers() / kServersPerHeldServer) {}

  // Returns the jobs that fit now and come before the first reservation.
  std::vector<FrameworkSlot> Plan(StarvedJobs starved) {
    std::vector<FrameworkSlot> ahead;
    const Displacement rule(order_, placer_.never_starts());
    if (budget_ <= 0) starved.KeepOnlyHolders();
    for (FrameworkSlot slot = starved.Next(); slot != kNoSlot; slot = starved.Next()) {
      if (!claimed_.empty() && std::ssize(claimed_.slots()) >= most_servers_) break;
      std::vector<Assignment> held = HeldRoom(cluster_, slot);
      if (held.empty() && placer_.CanNeverFit(NextRequest(cluster_, slot))) continue;
      if (LimitHoldInTheWay(rule, slot) != kNoSlot) continue;
      if (held.empty() && placer_.Place(NextRequest(cluster_, slot))) {
        if (claimed_.empty()) ahead.push_back(slot);
        continue;
      }
      const auto is_claimed = [&](const Assignment& each) { return claimed_.Has(each.server); };
      // To know that a job is too wide takes no forecast.
      if (!claimed_.empty() &&
          std::ssize(claimed_.slots()) + order_.WidthOf(slot) * cluster_.active_servers() >
              most_servers_ + 0.5)
        break;
      if (std::ranges::any_of(held, is_claimed) || IsDueAForecast(slot, !held.empty())) {
        held = RoomToHold(slot);
        cursor_.turns[cluster_.framework(slot).past.arrival] = !held.empty();
        if (budget_ <= 0) starved.KeepOnlyHolders();
        if (!Claim(held)) break;
        planned_.insert(planned_.end(), held.begin(), held.end());
      } else {
        if (!Claim(held)) break;
        unmoved_.insert(JobOf(cluster_, slot));
      }
    }
    if (budget_ > 0) cursor_.turns.clear();
    return claimed_.empty() ? std::vector<FrameworkSlot>() : ahead;
  }

  void Enact() {
    absl::flat_hash_set<std::pair<FrameworkSlot, ServerSlot>> kept(planned_.size());
    for (const Assignment& each : planned_) kept.emplace(each.framework, each.server);
    for (const FrameworkSlot slot :
         cluster_.frameworks().Sorted({cluster_.reserving().begin(), cluster_.reserving().end()})) {
      if (unmoved_.contains(JobOf(cluster_, slot))) continue;
      std::vector<ServerSlot> dropped;
      cluster_.ForEachReservation(slot, kHoldBack, [&](const Assignment& old) {
        if (!kept.contains({slot, old.server})) dropped.push_back(old.server);
      });
      for (const ServerSlot server : cluster_.servers().Sorted(std::move(dropped)))
        draft_.Reserve({slot, server}, kHoldBack);
    }
    for (const Assignment& each : planned_) draft_.Reserve(each, kHoldBack);
  }

 private:
  // One that has used or lost the room of its turn does not wait for the rest of the line.
  bool IsDueAForecast(FrameworkSlot slot, bool holds_room) const {
    if (budget_ <= 0 || (holds_room && IsFresh(slot))) return false;
    const auto turn = cursor_.turns.find(cluster_.framework(slot).past.arrival);
    return turn == cursor_.turns.end() || (turn->second && !holds_room);
  }

  // No better place can have appeared while no task has ended or overrun.
  bool IsFresh(FrameworkSlot slot) const {
    const auto found = cursor_.fresh_until.find(slot);
    return found != cursor_.fresh_until.end() && draft_.now() < found->second;
  }

  // Without a prospect of starting, it may keep little or nothing idle.
  std::vector<Assignment> RoomToHold(FrameworkSlot slot) {
    std::vector<ServerSlot> servers = placer_.index().active();
    if (!claimed_.empty())
      std::erase_if(servers, [&](ServerSlot server) { return claimed_.Has(server); });
    budget_ -= WorkOfForecast(cluster_);
    std::optional<Forecast> forecast =
        ForecastStart(placer_, slot, std::move(servers), draft_.now());
    if (!forecast) return {};
    const Prospect prospect = forecast->start.prospect;
    const double most_idle = prospect == Prospect::kNone
                                 ? 0
                                 : static_cast<double>(std::max<std::int64_t>(1, most_servers_));
    const double idle = IdleRoom(cluster_, forecast->room);
    if ((prospect >= Prospect::kOpenEnded && idle > most_idle) ||
        !IsWorthKeepingIdle(order_, slot, idle / static_cast<double>(cluster_.active_servers()),
                            forecast->start))
      return {};
    if (prospect == Prospect::kEstimated) cursor_.fresh_until[slot] = forecast->start.time;
    return std::move(forecast->room);
  }

  // Returns false if there are not enough servers left to hold.
  bool Claim(const std::vector<Assignment>& held) {
    SlotSet servers;
    for (const Assignment& each : held) servers.Insert(each.server);
    if (!claimed_.empty() &&
        std::ssize(claimed_.slots()) + std::ssize(servers.slots()) > most_servers_)
      return false;
    for (const ServerSlot server : servers.slots()) claimed_.Insert(server);
    return true;
  }

  Draft& draft_;
  const Cluster& cluster_;
  Placer& placer_;
  Order order_;
  Cursor& cursor_;
  std::int64_t& budget_;
  std::int64_t most_servers_;
  SlotSet claimed_;
  absl::flat_hash_set<FrameworkSlot> unmoved_;  // The jobs that keep the room that they have.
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
    if (IsPlainlyTaken(cluster, slot)) continue;
    const std::vector<Assignment> held = JobReservations(cluster, slot, kHoldBack);
    const Placement ready = PlaceAt(cluster, held, RoomSource::kIgnoringHolds);
    if (!ready || LimitPassedBy(cluster, NextRequest(cluster, slot))) continue;
    if (!StartWhereBest(draft, placer, ready))
      draft.changed().held.Insert(held[0].server);  // For the next plan.
  }
}

std::vector<ServerSlot> HoldBack::NextToOffer(const Cluster& cluster,
                                              std::vector<ServerSlot> held) {
  return ServersToOfferAgain(cluster, std::move(held), cursor_.offered);
}

void HoldBack::Review(Draft& draft, Placer& placer, bool may_start) {
  const Cluster& cluster = draft.cluster();
  draft.OnUndo([this, before = cursor_](Cluster&) { cursor_ = before; });
  const std::array<std::uint64_t, 4> openings = {cluster.next_task_id() - cluster.tasks().size(),
                                                 cluster.marks().size(), cluster.server_epoch(),
                                                 cluster.closure_changes()};
  if (std::exchange(cursor_.openings, openings) != openings) cursor_.fresh_until.clear();
  std::int64_t budget = kPassBudget;
  const Order order(cluster, draft.now());
  // Each start lets the next in line reserve, before a fill can give its room away.
  for (TaskId next_id = 0; next_id != cluster.next_task_id() && !draft.plan().more;) {
    next_id = cluster.next_task_id();
    const std::vector<FrameworkSlot> all_starved = FindStarved(order, after_);
    draft.SetLimitHolds(PlanLimitHolds(order, placer, all_starved));
    std::vector<FrameworkSlot> starved;
    bool is_any_limited = false;
    for (const FrameworkSlot slot : all_starved) {
      const bool is_limited = cluster.queues().IsLimited(cluster.framework(slot).queue);
      is_any_limited |= is_limited;
      if (!is_limited || !LimitPassedBy(cluster, NextRequest(cluster, slot)))
        starved.push_back(slot);
    }
    const std::size_t changes = draft.plan().changes.size();
    HoldPlanner planner(draft, placer, cursor_, budget);
    const std::vector<FrameworkSlot> ahead =
        planner.Plan(StarvedJobs(order, placer.scores(), starved));
    if (ahead.empty()) planner.Enact();
    if (is_any_limited && draft.plan().changes.size() != changes)
      draft.SetLimitHolds(PlanLimitHolds(order, placer, all_starved));
    if (!may_start) break;
    for (const FrameworkSlot slot : ahead) {
      if (!Start(draft, placer.Place(NextRequest(cluster, slot), {.may_move_holds = true}))) break;
    }
    if (ahead.empty()) StartReady(draft, placer, HeldServers(cluster));
  }
}

}  // namespace fairfill
