#pragma once

// Why a reallocation ends.
//
// Guarantees and priorities can justify a ring of evictions. Say that two queues are guaranteed 4
// CPUs each, and share a server of 6. Each has a job of 4 and an urgent job of 6. A small job may win
// the server from the other queue's urgent job, and then loses it to its own, and so on. So no
// measure of the cluster alone improves with every eviction that is justified.
//
// A trial therefore works by deferred acceptance. A *bid* is a framework's claim to have its nth task
// on some server. Each step of a trial wins a bid, and a bid that has been won and lost twice is not
// made again. So the number of bids that are left always falls. The trial is then repeated without
// the bids that went round in a ring, so that where claims conflict, what runs stays. Nothing is
// kept from one call to the next.

#include <tuple>

#include "absl/container/btree_map.h"
#include "scheduler_core/draft/draft.h"

namespace fairfill {

class Rings {
 public:
  // The framework, the server, and how many tasks it had. With kNoSlot it is for room under a limit.
  using Bid = std::tuple<FrameworkSlot, ServerSlot, std::int64_t>;

  bool MayMake(const Bid& bid) const {
    const auto losses = losses_.find(bid);
    return losses == losses_.end() || losses->second < kLossesInARing;
  }

  bool HasLostAny(FrameworkSlot slot) const {
    const auto first = losses_.lower_bound({slot, 0, 0});
    return first != losses_.end() && std::get<0>(first->first) == slot;
  }

  void NoteLoss(const Bid& bid, Draft& draft) {
    ++losses_[bid];
    draft.OnUndo([this, bid](Cluster&) {
      if (--losses_[bid] == 0) losses_.erase(bid);
    });
  }

  // For the next trial: only the bids that are not made again.
  Rings Found() const {
    Rings found = *this;
    absl::erase_if(found.losses_, [](const auto& entry) { return entry.second < kLossesInARing; });
    return found;
  }
  std::size_t size() const { return losses_.size(); }

 private:
  // One loss shows only that a stronger claim came later.
  static constexpr int kLossesInARing = 2;

  absl::btree_map<Bid, int> losses_;
};

}  // namespace fairfill
