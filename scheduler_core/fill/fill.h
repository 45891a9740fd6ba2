#pragma once

#include <cstdint>
#include <vector>

#include "scheduler_core/draft/draft.h"
#include "scheduler_core/fill/server_index.h"

namespace fairfill {

// What one policy keeps from call to call.
struct PolicyState {
  PolicyState(const Cluster& cluster, const Policy& its_policy);

  // Passes on what has changed in the cluster.
  void Refresh(Dirt& dirt);

  const Policy& policy;
  Basis basis;
  ServerIndex index;
};

// The frameworks of one shape that want tasks. Under any criterion the one with the fewest tasks
// for its weight scores lowest, so only that one, the head, ever competes.
struct Contender {
  ShapeSlot shape = kNoSlot;
  FrameworkSlot head = kNoSlot;  // kNoSlot once it has dropped out.
  std::uint32_t head_rank = 0;   // By name.
  bool only_gained = false;      // It is known to fit on no server but the gained ones.
  std::uint32_t first = 0;       // Its heap, within Fill's list of members.
  std::uint32_t size = 0;
};

// For each shape, proof left by earlier fills that it has no room outside the gained servers.
struct Blocked {
  std::uint64_t serial = 0;  // Of the shape.
  std::int64_t tasks = 0;    // So many tasks do not fit. Above 1 only for a gang.
};

struct FillSettings {
  std::uint64_t seed = 0;
  std::int64_t step = 1;
  bool starts_only = false;  // Serve only frameworks without tasks, and gangs below their minimum.
};

// One run of progressive filling: who competes, and what happens to the winner of a step. A server
// choice drives it.
class Fill {
 public:
  // `ranks` orders framework slots by name.
  Fill(Draft& draft, PolicyState& state, std::vector<Blocked>& blocked,
       const std::vector<std::uint32_t>& ranks, const FillSettings& settings);

  const Cluster& cluster() const { return draft_.cluster(); }
  PolicyState& state() { return state_; }
  const FillSettings& settings() const { return settings_; }
  std::vector<Contender>& contenders() { return contenders_; }
  const std::vector<ServerSlot>& gained() const { return gained_; }
  bool task_limit_reached() const { return task_limit_reached_; }

  ServerSlot FindServer(const Contender& contender, ServerIndex::Goal goal) {
    const ShapeEntry& shape = cluster().shapes()[contender.shape];
    return contender.only_gained ? state_.index.FindAmong(shape, goal, gained_)
                                 : state_.index.Find(shape, goal);
  }
  Ratio Cost(const Contender& contender, ServerSlot server) {
    return state_.policy.criterion.cost(state_.basis, contender.shape, server);
  }
  Ratio ScoreOf(const Contender& contender, const Ratio& cost) const {
    const FrameworkEntry& head = cluster().framework(contender.head);
    return Score(head.held(), cost, head.weight);
  }

  // Gives the head up to `most` tasks on a server that can take one, or starts it if it is a gang,
  // and moves on to the next head. Returns false if the plan can hold no more.
  bool Serve(Contender& contender, ServerSlot server, std::int64_t most);

  // The contender has no room anywhere.
  void Block(Contender& contender);

  // In a refill of one gap, the first grant leaves most contenders without room. This blocks them
  // all at once, and says whether there were any.
  bool BlockThoseWithoutRoom();

 private:
  bool Competes(FrameworkSlot slot) const;
  void Enter(ShapeSlot slot);
  bool Precedes(FrameworkSlot a, FrameworkSlot b) const;
  void NextHead(Contender& contender);
  bool StartGang(Contender& contender, ServerSlot server);

  Draft& draft_;
  PolicyState& state_;
  std::vector<Blocked>& blocked_;
  const std::vector<std::uint32_t>& ranks_;
  FillSettings settings_;
  std::vector<ServerSlot> gained_;
  std::vector<Contender> contenders_;
  std::vector<FrameworkSlot> members_;
  bool task_limit_reached_ = false;
  int sweeps_left_ = 2;  // A gap that takes more grants than this is a wide one.
};

// The server choices.
void FillJointly(Fill& fill);
void FillByBestFit(Fill& fill);
void FillRoundRobin(Fill& fill, std::int64_t most_per_visit);

}  // namespace fairfill
