#pragma once

#include <set>
#include <tuple>
#include <vector>

#include "absl/container/node_hash_map.h"
#include "scheduler_core/order/line.h"
#include "scheduler_core/placement/placer.h"
#include "scheduler_core/reallocate/tasks_by_level.h"
#include "scheduler_core/reallocate/victims.h"

namespace fairfill {

struct PreemptionRules : YieldRules {
  bool may_take_gangs = true;  // If not, a job whose first victim is a whole gang waits.
  Reach reach = {};
  // If set, only these claim, and only where that displaces somebody.
  const std::vector<FrameworkSlot>* only_for = nullptr;
};

// One pass of progressive filling that may evict. It follows the line, by the level that each
// framework would have with its next grant, until nobody has a claim on any server.
class PreemptionPass {
 public:
  PreemptionPass(Trial& trial, Placer& placer, const Entitlements& entitlements,
                 const PreemptionRules& rules);

  // Returns whether it changed anything.
  bool Run();

 private:
  // A server, and who must leave for it. For room under a limit there is no server.
  struct Clearing {
    ServerSlot server = kNoSlot;
    std::vector<Victim> victims;
  };

  // Jobs that are alike in these have the same claims at the same level. So of 10,000 that wait in
  // vain, only one of each kind searches: the queue, priority, weight, tasks, mask, demand and hard
  // rules, whether it may claim by score, and the job itself if its claim rests on anything more.
  using Kind = std::tuple<QueueSlot, std::int32_t, Milli, std::int64_t, MaskId,
                          std::vector<std::pair<ResourceSlot, Milli>>, std::vector<std::int64_t>,
                          bool, FrameworkSlot>;
  // It may be out of date, which the next pass makes up for. The last pass changes nothing.
  struct Progress {
    std::optional<double> failed_at_level;
    absl::btree_map<FrameworkSlot, std::size_t> servers_swept;  // By member, if it has several.
  };

  const Cluster& cluster() const { return trial_.cluster(); }
  void RefreshOwner(FrameworkSlot slot);
  void Requeue(FrameworkSlot slot);
  Kind KindOf(const Claim& claim) const;
  void Renew(Claim& claim);
  bool Serve(Claim claim);
  bool TakeAll(Claim claim, std::vector<FrameworkSlot>& affected);
  bool TakeAllByTheRules(Claim claim, std::vector<FrameworkSlot>& affected);
  bool TakeOne(const Claim& claim, std::vector<FrameworkSlot>& affected,
               const std::vector<ServerSlot>* among = nullptr);
  bool Evict(const Clearing& clearing, const Claim& claim, std::vector<FrameworkSlot>& affected);
  std::optional<Victim> FindVictimUnderLimit(const Claim& claim, PassedLimit limit) const;

  // preempt_search.cc
  Clearing FindClearing(const Claim& claim);
  void NoteIfHeld(const Request& request, ServerSlot server);
  Clearing ProbeFirstOwners(const Claim& claim, YieldFilter& filter, bool& exhaustive);
  void TryClosestServers(const Claim& claim, YieldFilter& filter, Clearing& best);
  Clearing ClearAmong(const Claim& claim, const std::vector<ServerSlot>& servers);
  bool IsLessHarmful(const std::vector<Victim>& a, const std::vector<Victim>& b) const;
  Clearing Sweep(const Claim& claim, YieldFilter& filter);
  std::int64_t EvictionsIn(const std::vector<Victim>& victims) const;
  FrameworkSlot LastToYield(const std::vector<Victim>& victims) const;

  Trial& trial_;
  Placer& placer_;
  const PreemptionRules rules_;
  const bool follows_optimum_;
  Order order_;
  Displacement rule_;
  YieldOrder yield_order_;
  Line line_;
  absl::node_hash_map<Kind, Progress> by_kind_;
  Progress* progress_ = nullptr;  // Of the job being served.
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
