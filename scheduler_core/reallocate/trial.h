#pragma once

#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "scheduler_core/draft/draft.h"

namespace fairfill {

// Why a running task may not be revoked now, if it may not.
std::optional<StuckReason> Protection(const Cluster& cluster, const TaskEntry& task,
                                      UnixMillis now);

// A reallocation worked out as if evictions took no time, and in which every step can still be
// taken back. Only its net effect is enacted.
class Trial {
 public:
  Trial(Draft& real, std::optional<std::int64_t> max_evictions);

  // Jumps to when marked tasks have gone and handovers are granted, so that the trial does not
  // evict a second time for what is under way. Call it first.
  void LookAhead();

  // For granting tasks, and for checkpoints.
  Draft& draft() { return draft_; }
  const Cluster& cluster() const { return draft_.cluster(); }

  // A task granted within the trial. Revoking it costs nothing.
  bool IsFresh(TaskId id) const { return id >= first_fresh_; }
  std::optional<StuckReason> ProtectionOf(TaskId id, FrameworkSlot owner) const;

  // Whether the limits allow a step that revokes these tasks and adds `bytes` to the reply. If not,
  // the trial has stopped.
  bool Allows(const std::vector<TaskId>& ids, std::size_t bytes);
  bool stopped() { return limit_reached_ || draft_.plan().more; }

  void Revoke(TaskId id, EndReason reason, FrameworkSlot for_framework = kNoSlot);

  // Takes back the evictions for fairness on a server whose tasks fit after all. Returns the
  // owners.
  std::vector<FrameworkSlot> PutBack(ServerSlot server);

  // Drops the holds of the frameworks that got a task. Returns whether there were any.
  bool DropServedHolds();

  // Ends the trial, and writes its net effect to the real draft.
  void Enact();

 private:
  struct Revocation {
    TaskEntry task;
    EndReason reason;
    FrameworkSlot for_framework;
  };
  // Those for fairness come first, since only they can be put back.
  using Key = std::tuple<ServerSlot, bool, FrameworkSlot, TaskId>;

  struct NetEffect {
    absl::btree_map<TaskId, Revocation, std::greater<>> evictions;
    // By the names of framework and server, so that ids do not depend on slots.
    absl::btree_map<std::string_view, absl::btree_map<std::string_view, ServerShare>> grants;
    absl::flat_hash_map<ServerSlot, std::vector<FrameworkSlot>> receivers;
  };

  NetEffect Net() const;
  std::optional<Key> OldestThatFits(ServerSlot server) const;
  void Forget(const Key& key);

  Draft& real_;
  Draft draft_;
  Draft::Checkpoint start_;
  std::optional<std::int64_t> max_evictions_;
  bool limit_reached_ = false;
  TaskId first_promised_;
  TaskId first_fresh_;
  absl::btree_map<Key, Revocation> revoked_;
};

}  // namespace fairfill
