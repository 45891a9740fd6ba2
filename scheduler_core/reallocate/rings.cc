#include "scheduler_core/reallocate/rings.h"

namespace fairfill {
namespace {

// A few losses show only that stronger claims came later.
constexpr int kLossesInARing = 8;

int StrengthOf(const Rings::Bid& bid) {
  constexpr std::array kWeakestFirst = {EvictionGround::kNone, EvictionGround::kShare,
                                        EvictionGround::kJobPriority,
                                        EvictionGround::kQueuePriority, EvictionGround::kGuarantee};
  return static_cast<int>(std::ranges::find(kWeakestFirst, std::get<EvictionGround>(bid)) -
                          kWeakestFirst.begin());
}

bool HasBorrowedNothing(const Cluster& cluster, QueueSlot slot) {
  const QueueEntry& queue = cluster.queue(slot);
  bool is_within = !queue.guarantee.empty();
  for (ResourceSlot resource = 0; is_within && resource < queue.usage.running.size(); ++resource)
    is_within = queue.usage.owned(resource) <= AmountOf(queue.guarantee, resource);
  return is_within;
}

}  // namespace

Rings::Bid Rings::BidOf(const Order& order, FrameworkSlot receiver, FrameworkSlot owner,
                        EvictionGround ground) {
  const Cluster& cluster = order.cluster();
  const FrameworkEntry& taker = cluster.framework(receiver);
  if (taker.queue == cluster.framework(owner).queue) {
    return {receiver,
            0,
            ground != EvictionGround::kNone && HasBorrowedNothing(cluster, taker.queue),
            0,
            taker.task_count,
            ground};
  }
  const Branch side = order.Fork(taker.queue, cluster.framework(owner).queue).first;
  const Need& most =
      *std::ranges::max_element(cluster.DemandOf(receiver), {}, [&](const Need& need) {
        return ToDouble(need.amount) / ToDouble(cluster.total_capacity()[need.resource]);
      });
  return {kNoSlot, side.queue, side.own, most.resource, order.UsageOf(side).owned(most.resource),
          ground};
}

bool Rings::HasStruck(FrameworkSlot slot) const {
  const auto first = struck_.lower_bound({slot, 0, false, 0, 0, EvictionGround::kNone});
  return first != struck_.end() && std::get<0>(*first) == slot;
}

void Rings::NoteLoss(const Bid& bid, Draft& draft) {
  draft.OnUndo([this, bid](Cluster&) { --losses_[bid]; });
  const auto strike = [&](const Bid& weak) {
    if (struck_.insert(weak).second) draft.OnUndo([this, weak](Cluster&) { struck_.erase(weak); });
  };
  // Through such a bid, a queue that had borrowed nothing would lose a task to another queue.
  if (std::get<0>(bid) != kNoSlot && std::get<bool>(bid)) strike(bid);
  if (++losses_[bid] < kLossesInARing || struck_.contains(bid)) return;
  // The others in its ring have been lost about as often.
  std::vector<Bid> ring;
  for (const auto& [other, losses] : losses_) {
    if (2 * losses >= kLossesInARing && !struck_.contains(other)) ring.push_back(other);
  }
  const int weakest = StrengthOf(std::ranges::min(ring, {}, StrengthOf));
  for (const Bid& other : ring) {
    in_rings_.insert(other);
    if (StrengthOf(other) == weakest) strike(other);
  }
}

}  // namespace fairfill
