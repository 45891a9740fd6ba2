#include "scheduler_core/reserve/hold_back.h"

#include <queue>
#include <tuple>

namespace fairfill {
namespace {

constexpr std::int64_t kServersPerHeldServer = 10;
constexpr int kMostNewHoldsPerReview = 64;  // Each scans the servers.
// Bounds a review in a large cluster, where only the holds of the worst served move.
constexpr std::int64_t kServersScannedForMoves = 20'000;

// The most tasks that could be held back there.
std::int64_t Holdable(const Cluster& cluster, FrameworkSlot slot, ServerSlot server) {
  const ServerEntry& entry = cluster.server(server);
  if (!entry.active || entry.holder() != kNoSlot) return 0;
  const std::int64_t allowed = cluster.AllowedOn(slot, server);
  return allowed == 0
             ? 0
             : std::min(allowed, TasksThatFit(cluster.ShapeOf(slot).demand, entry.capacity));
}

double Distance(const Cluster& cluster, FrameworkSlot slot, ServerSlot server, std::int64_t tasks) {
  return Shortfall(cluster.ShapeOf(slot).demand, cluster.RoomAfterHandovers(server), tasks);
}

// The servers closest to fitting the framework's next grant. Empty if it could not fit them even
// were they empty, or if it fits now.
std::vector<ServerShare> ClosestServers(const Cluster& cluster, FrameworkSlot slot,
                                        const std::vector<ServerSlot>& by_name) {
  // What one more task would lack there, the server's rank, and the tasks with that one.
  using Offer = std::tuple<double, std::size_t, std::int64_t>;
  std::vector<Offer> first_offers;
  for (std::size_t rank = 0; rank < by_name.size(); ++rank) {
    if (Holdable(cluster, slot, by_name[rank]) == 0) continue;
    first_offers.emplace_back(Distance(cluster, slot, by_name[rank], 1), rank, 1);
  }
  std::priority_queue offers(std::greater<>(), std::move(first_offers));
  absl::btree_map<std::size_t, std::int64_t> tasks_by_rank;
  bool fits_now = true;
  for (std::int64_t left = cluster.framework(slot).least_grant(); left > 0; --left) {
    if (offers.empty()) return {};
    const auto [lack, rank, tasks] = offers.top();
    offers.pop();
    const ServerSlot server = by_name[rank];
    tasks_by_rank[rank] = tasks;
    fits_now = fits_now && cluster.RoomFor(slot, server) >= tasks;
    if (tasks == Holdable(cluster, slot, server)) continue;
    offers.emplace(
        Distance(cluster, slot, server, tasks + 1) - Distance(cluster, slot, server, tasks), rank,
        tasks + 1);
  }
  std::vector<ServerShare> shares;
  if (fits_now) return shares;
  for (const auto& [rank, tasks] : tasks_by_rank) shares.push_back({by_name[rank], tasks});
  return shares;
}

// A hold for one task follows the gaps, so that it is not stuck where nothing ends.
bool MoveCloser(Draft& draft, FrameworkSlot slot, const std::vector<ServerSlot>& by_name) {
  const Cluster& cluster = draft.cluster();
  const ServerSlot held = cluster.ReservationsOf(slot, ReservationKind::kHoldBack)[0].server;
  ServerSlot closest = held;
  double least = Distance(cluster, slot, held, 1);
  for (const ServerSlot server : by_name) {
    if (Holdable(cluster, slot, server) == 0) continue;
    if (const double distance = Distance(cluster, slot, server, 1); distance < least) {
      least = distance;
      closest = server;
    }
  }
  if (closest == held) return false;
  draft.Reserve(slot, held, ReservationKind::kHoldBack, 0);
  draft.Reserve(slot, closest, ReservationKind::kHoldBack, 1);
  return true;
}

}  // namespace

void HoldBack::StartReady(Draft& draft) {
  const Cluster& cluster = draft.cluster();
  for (const FrameworkSlot slot : cluster.frameworks().Sorted(draft.dirt().holders.Take())) {
    const std::vector<ServerShare> shares =
        cluster.ReservationsOf(slot, ReservationKind::kHoldBack);
    const Demand& demand = cluster.ShapeOf(slot).demand;
    const bool ready = std::all_of(shares.begin(), shares.end(), [&](const ServerShare& share) {
      return TasksThatFit(demand, cluster.server(share.server).Unused()) >= share.tasks &&
             TasksThatFit(demand, cluster.RoomAfterHandovers(share.server)) >= share.tasks;
    });
    if (shares.empty() || !ready) continue;
    if (draft.task_allowance() < cluster.framework(slot).held_back ||
        draft.StopIfFull(draft.PlacementBytes(slot, shares))) {
      draft.dirt().holders.Insert(slot);
      continue;
    }
    draft.DropReservations(slot, ReservationKind::kHoldBack);
    for (const ServerShare& share : shares) draft.Grant(slot, share.server, share.tasks);
  }
}

bool HoldBack::IsReviewDue(UnixMillis now) const {
  const absl::Duration pause = std::min(after_ / 16, absl::Seconds(1));
  return absl::Milliseconds(std::abs(now - last_review_)) >= pause;
}

std::vector<FrameworkSlot> HoldBack::Starved(const Draft& draft) {
  const Cluster& cluster = draft.cluster();
  const auto share_with = [&](const FrameworkEntry& framework, std::int64_t more) {
    const Ratio cost = LargestFraction(capacity_.DemandOf(framework.shape), capacity_.totals());
    return cost.denominator == 0 ? 0
                                 : ToDouble(Score(framework.held() + more, cost, framework.weight));
  };
  std::vector<std::pair<double, FrameworkSlot>> waiting;
  double share_sum = 0;
  double running = 0;
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    const FrameworkEntry& framework = cluster.framework(slot);
    const double share = share_with(framework, 0);
    share_sum += share;
    running += framework.held() > 0 ? 1 : 0;
    if (framework.wanted() > 0 &&
        absl::Milliseconds(draft.now() - framework.wait_since) >= after_) {
      waiting.emplace_back(share, slot);
    }
  }
  std::stable_sort(waiting.begin(), waiting.end(), [&](const auto& a, const auto& b) {
    return std::pair(a.first, cluster.framework(a.second).wait_since) <
           std::pair(b.first, cluster.framework(b.second).wait_since);
  });
  std::vector<FrameworkSlot> starved;
  for (const auto& [share, slot] : waiting) {
    const FrameworkEntry& framework = cluster.framework(slot);
    const double others_mean = running > 1 ? (share_sum - share) / (running - 1) : 0;
    constexpr double kLevelWithinRounding = 1 + 1e-9;
    if (framework.held() == 0 ||
        share_with(framework, framework.least_grant()) <= others_mean * kLevelWithinRounding) {
      starved.push_back(slot);
    }
  }
  return starved;
}

bool HoldBack::Review(Draft& draft, ServerIndex& index) {
  const Cluster& cluster = draft.cluster();
  draft.OnUndo([this, before = last_review_](Cluster&) { last_review_ = before; });
  last_review_ = draft.now();
  const std::vector<FrameworkSlot> starved = Starved(draft);
  std::vector<bool> is_starved(cluster.frameworks().slot_count());
  for (const FrameworkSlot slot : starved) is_starved[slot] = true;

  bool gave_up_room = false;
  std::int64_t held_servers = 0;
  for (const auto& [name, slot] : cluster.frameworks().in_order()) {
    if (cluster.framework(slot).held_back == 0) continue;
    if (!is_starved[slot]) draft.DropReservations(slot, ReservationKind::kHoldBack);
    gave_up_room |= !is_starved[slot];
    held_servers += std::ssize(cluster.ReservationsOf(slot, ReservationKind::kHoldBack));
  }
  if (starved.empty()) return gave_up_room;

  std::int64_t moves_left = std::max<std::int64_t>(
      1, kServersScannedForMoves / std::max<std::int64_t>(1, cluster.active_servers()));
  int new_holds = 0;
  for (const FrameworkSlot slot : starved) {
    const FrameworkEntry& framework = cluster.framework(slot);
    if (draft.reply_bytes() >= draft.limits().reply_bytes) break;
    if (framework.held_back == 1 && moves_left-- > 0)
      gave_up_room |= MoveCloser(draft, slot, index.active());
    const std::int64_t spare_servers =
        cluster.active_servers() / kServersPerHeldServer - held_servers;
    if (framework.held_back > 0 || new_holds == kMostNewHoldsPerReview ||
        (held_servers > 0 && spare_servers <= 0) ||
        capacity_.WholeTasks(framework.shape, Basis::Where::kWhereItMayRun) == 0) {
      continue;
    }
    if (framework.least_grant() == 1 &&
        index.Find(cluster.ShapeOf(slot), ServerIndex::Goal::kFirst) != kNoSlot) {
      continue;
    }
    const std::vector<ServerShare> shares = ClosestServers(cluster, slot, index.active());
    if (shares.empty() || (held_servers > 0 && std::ssize(shares) > spare_servers) ||
        (draft.reply_bytes() > 0 &&
         draft.reply_bytes() + draft.PlacementBytes(slot, shares) > draft.limits().reply_bytes)) {
      continue;
    }
    for (const ServerShare& share : shares)
      draft.Reserve(slot, share.server, ReservationKind::kHoldBack, share.tasks);
    held_servers += std::ssize(shares);
    ++new_holds;
  }
  return gave_up_room;
}

}  // namespace fairfill
