#pragma once

#include <set>
#include <tuple>
#include <vector>

#include "scheduler_core/order/queue_walk.h"
#include "scheduler_core/placement/placer.h"
#include "scheduler_core/reallocate/tasks_by_level.h"
#include "scheduler_core/reallocate/victims.h"
#include "scheduler_core/rules/queue_limits.h"

namespace fairfill {

// One pass of progressive filling that may evict. The order picks the queue, and there the
// framework whose next task has the lowest level gets it, in free room if there is any, until
// nobody has a claim on any server.
class PreemptionPass {
 public:
  PreemptionPass(Trial& trial, Placer& placer, Basis& capacity, const Entitlements& entitlements,
                 const YieldRules& rules);

  // Returns whether it changed anything.
  bool Run();

 private:
  struct Opening {
    ServerSlot server = kNoSlot;
    std::vector<Victim> victims;
  };
  // Tier, level, seniority if it has no task, rank by name.
  using ReceiverKey = std::tuple<Tier, double, Order::Seniority, std::uint32_t, FrameworkSlot>;
  struct Progress {
    std::uint32_t rank = 0;
    bool gave_up = false;
    std::optional<ReceiverKey> key;
    // A server that has failed the receiver is not tried again in this pass.
    std::size_t servers_swept = 0;
    // By server, whether an owner runs there. Only where levels cannot say.
    std::vector<bool> hosts;
  };

  const Cluster& cluster() const { return trial_.cluster(); }
  void Requeue(FrameworkSlot slot);
  Claim NextClaim(FrameworkSlot slot, bool mends_gang);
  bool Serve(FrameworkSlot slot);
  bool TakeOne(const Claim& claim, std::vector<FrameworkSlot>& affected);
  bool Evict(const std::vector<Victim>& victims, const Claim& claim, bool for_limit,
             std::vector<FrameworkSlot>& affected);
  std::optional<Victim> FindVictimUnderLimit(const Claim& claim, PassedLimit limit) const;
  Opening FindOpening(const Claim& claim);
  void NoteIfHeld(const Request& request, ServerSlot server);
  void TryClosestServers(const Claim& claim, Opening& best);
  Opening ProbeFirstOwners(const Claim& claim, bool& exhaustive);
  Opening Sweep(const Claim& claim);
  std::int64_t EvictionsIn(const std::vector<Victim>& victims) const;

  Trial& trial_;
  Placer& placer_;
  Basis& capacity_;
  Order order_;
  YieldOrder yield_order_;
  QueueWalk walk_;
  std::vector<Progress> progress_;
  std::vector<std::set<ReceiverKey>> receivers_;  // By queue.
  std::optional<TasksByLevel> tasks_by_level_;
  std::vector<std::uint64_t> probed_in_;  // By server: the last search that tried it.
  std::uint64_t searches_ = 0;
  // By member of the job being served, and in order of name: the servers that are held for it and
  // may have room. One is dropped when it has none, and comes back when a task leaves it.
  absl::flat_hash_map<FrameworkSlot, std::set<std::pair<std::string_view, ServerSlot>>>
      held_to_try_;
  // By shape: the servers that were closest to fitting it and are yet to be tried, the best last.
  absl::flat_hash_map<ShapeSlot, std::vector<ServerSlot>> closest_;
};

}  // namespace fairfill
