#include "scheduler_core/placement/hold_trade.h"

#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "scheduler_core/rules/rules.h"

namespace fairfill {
namespace {

bool IsTradable(const Cluster& cluster, ServerSlot slot) {
  const ServerEntry& server = cluster.server(slot);
  const auto may_move = [&](const ReservedTasks& reserved) {
    return reserved.kind == ReservationKind::kHoldBack &&
           !cluster.TiesOf(reserved.framework).has_hard_rules;
  };
  return server.tasks.empty() && server.room.holder() != kNoSlot &&
         std::ranges::all_of(server.room.reservations(), may_move);
}

bool IsAsGoodForTheHolder(const Cluster& cluster, ServerSlot held, ServerSlot other) {
  const ServerRoom& room = cluster.server(held).room;
  return cluster.server(other).idle() && cluster.server(other).room.capacity() == room.capacity() &&
         std::ranges::all_of(room.reservations(), [&](const ReservedTasks& reserved) {
           return TasksAllowedOn(cluster, reserved.framework, other) >= reserved.tasks &&
                  PenaltyOf(cluster, reserved.framework, other)[0] <=
                      PenaltyOf(cluster, reserved.framework, held)[0];
         });
}

}  // namespace

std::vector<Offer> TradableOffers(const Cluster& cluster) {
  SlotSet held;
  for (const FrameworkSlot holder : cluster.reserving()) {
    for (const auto& [place, tasks] : cluster.framework(holder).reservations)
      held.Insert(place.first);
  }
  std::vector<Offer> offers;
  for (const ServerSlot server : held.slots()) {
    if (IsTradable(cluster, server))
      offers.push_back({server, &cluster.server(server).room.unused()});
  }
  return offers;
}

std::vector<std::size_t> DomainsSpanned(const Cluster& cluster, FrameworkSlot slot,
                                        std::span<const Assignment> places) {
  std::vector<std::size_t> spans;
  for (const BoundRule& rule : cluster.TiesOf(slot).rules) {
    if (!rule.soft || rule.kind != TopologyRuleKind::kTogether) continue;
    absl::flat_hash_set<DomainId> domains;
    for (const Assignment& tasks : places)
      domains.insert(cluster.topology().PartitionOf(rule.tally).DomainOf(tasks.server));
    spans.push_back(domains.size());
  }
  return spans;
}

std::optional<std::vector<HoldMove>> FindTrades(const Cluster& cluster,
                                                std::span<const Assignment> places,
                                                std::span<const Assignment> spare) {
  ServerSet taken;
  for (const Assignment& tasks : places) taken.Put(tasks.server, true);
  std::vector<HoldMove> moves;
  ServerSet traded;
  for (const Assignment& tasks : places) {
    if (!IsTradable(cluster, tasks.server) || traded.Has(tasks.server)) continue;
    const auto other = std::ranges::find_if(spare, [&](const Assignment& each) {
      return !taken.Has(each.server) && IsAsGoodForTheHolder(cluster, tasks.server, each.server);
    });
    if (other == spare.end()) return std::nullopt;
    taken.Put(other->server, true);
    traded.Put(tasks.server, true);
    moves.push_back({tasks.server, other->server});
  }
  return moves;
}

}  // namespace fairfill
