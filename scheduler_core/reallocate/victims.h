#pragma once

#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "scheduler_core/order/yield_filter.h"
#include "scheduler_core/reallocate/trial.h"

namespace fairfill {

// Tasks to evict together: one task, or a whole gang.
struct Victim {
  std::vector<TaskId> tasks;
  bool is_gang = false;
  EvictionGround ground = EvictionGround::kNone;
};

std::int64_t TasksOf(const std::vector<Victim>& victims);

// It must be asked before any of them is revoked.
std::vector<Rings::Bid> BidsFor(const Trial& trial, FrameworkSlot receiver,
                                const std::vector<Victim>& victims);

// All the tasks of the owner's gang. Nothing if any of them is protected, and then `why` says how.
std::optional<Victim> WholeGang(const Trial& trial, FrameworkSlot owner,
                                StuckReason* why = nullptr);

// `change` is 1 to take the room of the victim's tasks on the server, and -1 to give it.
void CountVictim(const Cluster& cluster, ServerSlot server, const Victim& victim, Room& room,
                 int change);

// Victims whose end makes room on the server for one task of the claim, none of them needless: of
// the owners who yield first, the newest tasks. Those that it must be apart from are among them,
// wherever they run. Nothing if there are not enough.
std::optional<std::vector<Victim>> FindVictims(const Trial& trial, const YieldOrder& order,
                                               const Claim& claim, ServerSlot server,
                                               YieldFilter& filter);

// The victim that the owner would give up first, wherever it runs, for room under a limit.
std::optional<Victim> FindVictimOf(const Trial& trial, const YieldOrder& order, const Claim& claim,
                                   FrameworkSlot owner, ResourceSet lacking);

// `room` is the server's without the victims, and `suffices` judges it. Gives back their room to
// those that need not go, the last chosen first, and returns the rest in that order.
std::vector<Victim> DropNeedless(const Cluster& cluster, ServerSlot server,
                                 std::vector<Victim> victims, Room& room,
                                 absl::FunctionRef<bool(const Victim& staying)> suffices);

// The server's tasks that are not yet marked for eviction.
std::vector<TaskId> NewestFirst(const Cluster& cluster, ServerSlot server);

}  // namespace fairfill
