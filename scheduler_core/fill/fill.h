#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "scheduler_core/draft/draft.h"
#include "scheduler_core/order/lanes.h"
#include "scheduler_core/order/limit_hold.h"
#include "scheduler_core/order/queue_walk.h"
#include "scheduler_core/placement/no_room_proofs.h"
#include "scheduler_core/placement/placer.h"

namespace fairfill {

class Suggestions;

// Between equal scores the lower goes first.
struct TieBreak {
  std::uint32_t seniority = kNoSlot;  // Its place among those that hold no task, and so score zero.
  const std::string* name = nullptr;

  bool operator<(const TieBreak& other) const {
    return seniority != other.seniority ? seniority < other.seniority : *name < *other.name;
  }
};

// The frameworks of one shape and tier that want tasks. Under any criterion the one with the fewest
// tasks for its weight scores lowest, so only that one, the head, ever competes.
struct Contender {
  ShapeSlot shape = kNoSlot;
  FrameworkSlot head = kNoSlot;  // kNoSlot once it has dropped out.
  TieBreak tie_break = {};
  std::int64_t head_tasks = 0;  // What the head held when it became that.
  bool only_gained = false;     // It is known to fit on no server but the gained ones.
  std::uint32_t first = 0;      // Its heap, within Fill's list of members.
  std::uint32_t size = 0;
  std::uint32_t choice = 0;  // Its shape's, within Fill's list.
};

// A shape's best server when a contender of any queue last searched for it. While filling, room
// only shrinks, so the cost is a lower bound.
struct Choice {
  ServerSlot server = kNoSlot;
  std::uint32_t searches = 0;
  Ratio cost;
};

struct FillSettings {
  std::uint64_t seed = 0;
  std::int64_t step = 1;
  Suggestions* suggestions = nullptr;  // If set, they choose within each queue, not the policy.
};

// A task that could be granted now.
struct Pick {
  Contender* contender = nullptr;  // Null if there is none.
  ServerSlot server = kNoSlot;
  std::optional<Placement> placement =
      {};  // If it starts one, or has rules that choose the server.
};

// A policy at work in one tier of one queue.
class Picker {
 public:
  virtual ~Picker() = default;
  // Changes nothing in the cluster. Under round robin, `visited` is the server whose turn it is.
  virtual Pick Peek(ServerSlot visited) = 0;
  // The pick that it gave last has been granted.
  virtual void OnGranted(Contender& contender) = 0;
};

// One run of progressive filling: the order picks the queue and tier, and there the policy picks
// the framework and the server, until nothing fits.
class Fill {
 public:
  Fill(Draft& draft, Placer& placer, NoRoomProofs& proofs, const FillSettings& settings);

  // Returns false if the limit on tasks stopped it.
  bool Run();

  // Whether it ended early, because a grant may have opened servers for another job that waits.
  // That job may have dropped out, so a new Fill carries on with it back in line.
  bool was_interrupted() const { return was_interrupted_; }

  // For pickers.

  const Cluster& cluster() const { return draft_.cluster(); }
  Placer& placer() { return placer_; }
  const FillSettings& settings() const { return settings_; }

  const ShapeEntry& ShapeOf(const Contender& contender) const {
    return cluster().shapes()[contender.shape];
  }
  const std::vector<ServerSlot>* CandidatesOf(const Contender& contender) const {
    return contender.only_gained ? &gained_ : nullptr;
  }
  Choice& ChoiceOf(const Contender& contender) {
    if (choices_.empty()) choices_.resize(opened_);
    return choices_[contender.choice];
  }
  Ratio Cost(const Contender& contender, ServerSlot server) {
    return placer_.policy().criterion.cost(placer_.basis(), contender.shape, server);
  }
  Ratio ScoreOf(const Contender& contender, const Ratio& cost) const {
    return Score(contender.head_tasks, cost, cluster().framework(contender.head).weight);
  }

  // The contender's task on a server that can take one. If there is none, the contender has
  // changed or dropped out: a limit bars it, its gang does not fit, or its gang has just started.
  Pick TryPick(Contender& contender, ServerSlot server);

  // The contender has no room anywhere.
  void Block(Contender& contender);

  // In a refill of one gap, the first grant leaves most contenders without room. This blocks them
  // all at once, and says whether there were any.
  bool BlockThoseWithoutRoom();

 private:
  struct TierState {
    QueueSlot queue;
    std::span<Contender> contenders;
    std::size_t live = 0;
    std::uint32_t misses = 0;  // Visited servers on which it had no pick.
    std::unique_ptr<Picker> picker = nullptr;
  };
  // Its tiers that have not dropped out.
  struct LaneState {
    std::size_t next_tier = 0;
    std::size_t end_tier = 0;
  };
  struct QueueState {
    bool is_deferred = false;
    absl::InlinedVector<LaneState, 1> lanes = {};
    std::size_t offering_tier = 0;
    Pick offer = {};
  };
  // A shape that waits, and may have room.
  struct OpenShape {
    ShapeSlot slot;
    bool only_gained;
    std::uint32_t choice;
  };
  using TierKey = std::tuple<QueueSlot, ResourceSet, Tier>;  // With the lane between.

  // fill_deferred.cc
  bool DeferQueues();
  void EnterDeferred(QueueSlot queue);
  void CloseShapesWithoutRoom();
  void EnterQueue(QueueSlot queue);
  void EnterAllDeferred();
  void StopDeferring(QueueSlot queue);

  // fill_contenders.cc
  bool Competes(FrameworkSlot slot) const;
  void Open(ShapeSlot slot, std::uint64_t last_round);
  std::size_t WaitingInOpenShapes() const;
  TierKey TierKeyOf(FrameworkSlot slot);
  void EnterOpenShapes(absl::FunctionRef<bool(FrameworkSlot)> is_due);
  void AddContenders(const OpenShape& shape, std::size_t first_member);
  void RankNewcomers(std::size_t first_member);
  void Group(std::size_t first_contender, std::size_t first_member);
  bool Precedes(FrameworkSlot a, FrameworkSlot b) const;
  TieBreak TieBreakOf(FrameworkSlot slot) const;
  void SetHead(Contender& contender);
  void NextHead(Contender& contender, bool passes_over_head = false);
  void PassOverHead(Contender& contender);
  void Drop(Contender& contender);

  // fill.cc
  void RunAnywhere();
  void RunRoundRobin();
  Pick* Next(ServerSlot visited);
  FrameworkSlot FirstIn(QueueSlot queue, ServerSlot visited);
  Pick PeekInLane(LaneState& lane, ServerSlot visited, std::size_t& tier_index);
  void NoteMiss(TierState& tier);
  bool Serve(Pick& pick);
  bool HasOpenedForAnother(FrameworkSlot granted, std::uint64_t since) const;

  Draft& draft_;
  Placer& placer_;
  NoRoomProofs& proofs_;
  FillSettings settings_;
  Order order_;
  std::optional<Displacement> displacement_;
  QueueWalk walk_;
  std::vector<ServerSlot> gained_;
  std::vector<OpenShape> open_;  // In order of slot while queues are deferred.
  std::uint32_t opened_ = 0;
  std::vector<Choice> choices_;
  std::optional<Lanes> lanes_;  // Unless all that compete have a resource in common.
  std::vector<FrameworkSlot> members_;
  absl::flat_hash_map<FrameworkSlot, std::uint32_t> newcomer_ranks_;  // Of those without tasks.
  std::vector<Contender> contenders_;                                 // By tier. It never moves.
  std::vector<std::uint32_t> tier_of_;                                // By contender.
  std::vector<TierState> tiers_;
  absl::flat_hash_map<QueueSlot, QueueState> queues_;
  std::size_t live_ = 0;              // Contenders and deferred queues.
  std::vector<ShapeSlot> stand_ins_;  // What the walk takes each deferred queue to want.
  std::size_t deferred_ = 0;
  std::uint32_t deferred_asked_ = 0;
  std::size_t passed_over_ = 0;
  bool was_interrupted_ = false;
  bool task_limit_reached_ = false;
  int sweeps_left_ = 2;  // A gap that takes more grants than this is a wide one.
};

// One for each server choice.
std::unique_ptr<Picker> PickJointly(Fill& fill, std::span<Contender> contenders);
std::unique_ptr<Picker> PickFrameworkFirst(Fill& fill, std::span<Contender> contenders);
std::unique_ptr<Picker> PickForVisitedServer(Fill& fill, std::span<Contender> contenders);

}  // namespace fairfill
