#pragma once

#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "scheduler_core/draft/draft.h"
#include "scheduler_core/placement/placer.h"
#include "scheduler_core/reallocate/rings.h"
#include "scheduler_core/rules/protection.h"

namespace fairfill {

// A reallocation worked out as if evictions took no time, and in which every step can still be
// taken back. Only its net effect is enacted.
class Trial {
 public:
  Trial(Draft& real, std::optional<std::int64_t> max_evictions);

  // Jumps to when marked tasks have gone and handovers are granted, so that the trial does not
  // evict a second time for what is under way. A promised task can then be displaced like any
  // other, and loses only its promise. Call it first.
  void LookAhead();

  // By slot, the tasks that LookAhead has granted.
  std::span<const std::int64_t> promised() const { return promised_; }
  // By slot, the start of its oldest task that was to stay.
  std::span<const UnixMillis> running_since() const { return running_since_; }

  // Whether tasks may be evicted for it. A gang that is being evicted must first be gone: as its
  // owner stops its tasks it may look smaller than its neighbours, and would evict one of those.
  bool MayEvictFor(FrameworkSlot slot) const {
    return MayPreempt(cluster(), slot) && !leaving_.contains(slot);
  }

  // For granting tasks, and for checkpoints.
  Draft& draft() { return draft_; }
  const Cluster& cluster() const { return draft_.cluster(); }

  // A task granted within the trial. Revoking it costs nothing.
  bool IsFresh(TaskId id) const { return id >= first_fresh_; }
  // One that really runs. To revoke any other, fresh or promised, is no eviction.
  bool HasStarted(TaskId id) const { return id < first_promised_; }
  std::optional<StuckReason> ProtectionOf(TaskId id, FrameworkSlot owner) const;
  // Whether max_evicting allows all of these to be revoked. A task may be named twice.
  bool BudgetsAllow(std::span<const TaskId> ids) const;

  // From now on only promises can be revoked.
  void ProtectStartedTasks() { protects_started_ = true; }

  // Only what is won from now on counts towards rings. These bids are not to be made.
  void BeginRound(Rings::Bids struck) {
    first_of_round_ = cluster().next_task_id();
    rings_.BeginRound(std::move(struck));
  }
  // Whether the receiver may still take a task of the owner on this ground.
  bool MayBid(FrameworkSlot receiver, FrameworkSlot owner, EvictionGround ground) const {
    return rings_.struck().empty() || !rings_.struck().contains(BidOf(receiver, owner, ground));
  }
  Rings::Bid BidOf(FrameworkSlot receiver, FrameworkSlot owner, EvictionGround ground) const {
    return Rings::BidOf(Order(cluster(), draft_.now()), receiver, owner, ground);
  }
  // Grants a task for which others were revoked, by these bids.
  void Win(const Placement& placement, std::vector<Rings::Bid> bids);
  bool HasWon() const { return !won_.empty(); }
  // Takes these steps back again, and keeps only the rings that they have shown.
  void Probe(absl::FunctionRef<void()> steps);
  // Whether, of the tasks that were won in this round, many more are still there than are lost.
  bool HasMadeHeadway() const;
  // Whether tasks were won, and all that are still there by bids in rings.
  bool HasOnlySteppedAlongRings() const;
  const Rings& rings() const { return rings_; }

  // Whether max_evictions allows so many more. If not, the trial has stopped. It says no too while
  // more tasks are revoked than some max_evicting allows.
  bool AllowsEvictions(std::int64_t more);
  bool stopped() { return limit_reached_ || draft_.plan().more; }

  // What a task's going is needed for.
  enum class Cause : std::uint8_t {
    kRoom,       // Its room, for a receiver.
    kElsewhere,  // For a receiver on any server: its place under a limit, or it must be apart.
    kMove,       // It may not stay, or it gets a new place. This and the next are never put back.
    kWholeGang,  // It goes with its gang.
  };
  void Revoke(TaskId id, EndReason reason, FrameworkSlot for_framework = kNoSlot,
              Cause cause = Cause::kMove, EvictionGround ground = EvictionGround::kNone);

  // Whether no task of the job is protected.
  bool MayRestart(FrameworkSlot member) const;
  // A job with evict_whole yields one task at a time like any other, so that preemption ends for
  // the same reasons. This then revokes the rest, and grants them again where they still may run.
  // If that is less than its minimum, the job is left with nothing.
  void Restart(FrameworkSlot member, FrameworkSlot for_framework, EvictionGround ground);

  // Takes back the evictions on these servers whose tasks fit after all. Returns the owners.
  std::vector<FrameworkSlot> PutBack(std::vector<ServerSlot> servers);

  // Its grants are carried out after all its evictions, and topology judges them then. So this
  // takes back those that a later step has spoilt, as by evicting the task that one was to be near.
  // Returns whether there were any.
  bool TakeBackSpoiltGrants();

  // Drops the holds of the frameworks that got a task. Returns whether there were any.
  bool DropServedHolds();

  // Ends the trial, and writes its net effect to the real draft.
  void Enact();

 private:
  struct Revocation {
    TaskEntry task;
    Units units;
    EndReason reason;
    FrameworkSlot for_framework;
    Cause cause;
    EvictionGround ground;
  };
  // Those that can be put back come first.
  using Key = std::tuple<ServerSlot, bool, FrameworkSlot, TaskId>;

  struct NetEffect {
    absl::btree_map<TaskId, Revocation, std::greater<>> evictions;
    // By the names of job, and of framework and server, so that ids do not depend on slots.
    using Names = std::pair<std::string_view, std::string_view>;
    absl::btree_map<std::string_view, absl::btree_map<Names, Assignment>> grants;
    absl::flat_hash_map<ServerSlot, std::vector<FrameworkSlot>> receivers;
  };

  NetEffect Net() const;
  NetEffect NetWithRestarts(const absl::flat_hash_set<FrameworkSlot>& restarting) const;
  void EnactEviction(TaskId id, const Revocation& revocation,
                     const std::vector<FrameworkSlot>& receivers);
  std::optional<Key> OldestThatFits(ServerSlot server) const;
  void Forget(const Key& key);
  void CountRevoked(TaskId id, FrameworkSlot owner, int change);
  void EndFresh(TaskId id);
  std::vector<TaskId> SpoiltGrants();
  bool TakeBack(TaskId id);

  Draft& real_;
  Draft draft_;
  Draft::Checkpoint start_;
  std::optional<std::int64_t> max_evictions_;
  bool limit_reached_ = false;
  TaskId first_promised_;
  TaskId first_fresh_;
  std::vector<std::int64_t> promised_;
  std::vector<UnixMillis> running_since_;
  absl::flat_hash_set<FrameworkSlot> moving_;  // Their promises replace tasks that are leaving.
  absl::flat_hash_set<FrameworkSlot> leaving_;
  bool protects_started_ = false;
  absl::btree_map<Key, Revocation> revoked_;
  std::int64_t evictions_ = 0;  // Those of the revoked that had started.
  SpentBudgets spent_;
  std::int64_t overdrafts_ = 0;  // Revocations that their budgets did not allow.
  absl::btree_map<TaskId, std::vector<Rings::Bid>> won_;
  TaskId first_of_round_ = 0;
  Rings rings_;
  // By receiver and server: the ground on which it last took room there.
  absl::flat_hash_map<std::pair<FrameworkSlot, ServerSlot>, EvictionGround> grounds_;
};

}  // namespace fairfill
