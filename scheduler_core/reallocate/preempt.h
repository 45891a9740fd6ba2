#pragma once

#include <set>
#include <tuple>
#include <vector>

#include "scheduler_core/fill/fill.h"
#include "scheduler_core/reallocate/victims.h"

namespace fairfill {

// One pass of progressive filling that may evict: the framework whose next task has the lowest
// level gets it, in free room if there is any, until nobody has a claim on any server.
class PreemptionPass {
 public:
  PreemptionPass(Trial& trial, PolicyState& state, Basis& capacity,
                 const Entitlements& entitlements);

  // Returns whether it changed anything.
  bool Run();

 private:
  struct Opening {
    ServerSlot server = kNoSlot;
    std::vector<TaskId> victims;
  };
  using ReceiverKey = std::tuple<double, std::uint32_t, FrameworkSlot>;  // Level, rank by name.
  using OwnerKey = std::tuple<double, TaskId, FrameworkSlot>;            // Level, newest task.
  struct Progress {
    std::uint32_t rank = 0;
    std::size_t servers_swept = 0;
    bool gave_up = false;
    ReceiverKey as_receiver;
    OwnerKey as_owner;
  };

  const Cluster& cluster() const { return trial_.cluster(); }
  void Requeue(FrameworkSlot slot);
  bool Serve(FrameworkSlot slot);
  bool TakeOne(const Claim& claim, std::vector<FrameworkSlot>& affected);
  Opening FindOpening(const Claim& claim);
  Opening ProbeHighestOwners(const Claim& claim, bool& exhaustive);

  Trial& trial_;
  PolicyState& state_;
  Victims victims_;
  std::vector<Progress> progress_;
  std::set<ReceiverKey> receivers_;
  std::set<OwnerKey, std::greater<>> owners_;
  std::vector<std::uint64_t> probed_in_;  // By server: the last search that looked at it.
  std::uint64_t searches_ = 0;
};

}  // namespace fairfill
