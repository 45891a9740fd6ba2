#pragma once

// The server choice of the `pack` policy: the place where a task costs the least usable room, and
// among equals the first by name.
//
// It does not look at every server. Servers in the same state are one candidate. Each demand keeps
// a heap of its candidates by cost, which stays good for as long as the published mix does. When
// the demand is next asked about, it adds the servers that have changed meanwhile, and drops
// outdated candidates as they come to the top. So a decision costs about one evaluation for each
// demand in frequent use, however many servers there are. All that it keeps only saves time.
//
// When the heaps outgrow their memory, each keeps only its best candidates, and is made anew once
// those are used up.

#include <cstdint>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "absl/container/node_hash_map.h"
#include "scheduler_core/pack/placement_cost.h"
#include "scheduler_core/pack/server_states.h"

namespace fairfill {

class Packer {
 public:
  static constexpr std::size_t kMostCandidates = 3 << 20;  // About 130 MB.

  explicit Packer(const Cluster& cluster, std::size_t most_candidates = kMostCandidates)
      : cluster_(cluster), most_candidates_(most_candidates), expected_(cluster) {}
  Packer(const Packer&) = delete;
  Packer& operator=(const Packer&) = delete;

  // Must hear of every server whose room or eligibility has changed.
  void Refresh(ServerSlot server) { stale_.Insert(server); }

  // kNoSlot if no server can take a task.
  ServerSlot Find(const ShapeEntry& shape, const Region* region = nullptr);
  ServerSlot FindAmong(const ShapeEntry& shape, const std::vector<ServerSlot>& servers);

  // For a task that fits `room`, which may be what an active server would have after some changes.
  PlacementCost CostOn(const Demand& demand, ServerSlot server, const Room& room);
  Units UnitsOn(const Demand& demand, ServerSlot server, const Room& room);

 private:
  struct Candidate {
    PlacementCost cost;
    std::uint32_t rank = 0;
    std::uint32_t state = 0;
    std::uint64_t state_serial = 0;
    bool leads = false;  // It stands for the later servers in its state too.
  };
  struct Ranking {
    std::vector<Candidate> heap;
    std::optional<std::uint64_t> version;  // Of the servers, when it last caught up.
    std::optional<Candidate> cutoff;       // The heap leaves out this one and all that go after it.

    bool Covers(const Candidate& candidate) const {
      return !cutoff || GoesAfter(*cutoff, candidate);
    }
  };

  static bool GoesAfter(const Candidate& a, const Candidate& b);

  // The servers that one search is about.
  struct Search {
    const ShapeEntry& shape;
    const Region* region;  // Null for all.
  };

  bool Allows(const Search& search, ServerSlot server) const {
    return cluster_.shapes().eligibility().Allows(search.shape.mask, server) &&
           (search.region == nullptr || search.region->Has(server));
  }
  void CatchUp();
  void ForgetRankings();
  void TrimRankings();
  ServerSlot BestIn(Ranking& ranking, const Search& search);
  Ranking& RankingOf(const Search& search);
  void Update(Ranking& ranking, const Search& search);
  std::uint32_t FirstAllowed(const Search& search, std::uint32_t state, std::uint32_t from) const;
  std::optional<Candidate> Evaluate(const Demand& demand, std::uint32_t rank, bool leads);

  const Cluster& cluster_;
  std::size_t most_candidates_;
  ExpectedDemands expected_;
  std::optional<PlacementCosts> costs_;
  std::optional<ServerStates> states_;
  SlotSet stale_;

  // By state: its serial when its worth was worked out, and that worth.
  std::vector<std::pair<std::uint64_t, float>> worths_;
  // By demand and constraints, so that one serves job after job.
  absl::node_hash_map<std::string, Ranking> rankings_;
  // By the shape's serial, and the revision and domain of a region.
  absl::flat_hash_map<std::tuple<std::uint64_t, std::uint64_t, DomainId>, Ranking*>
      by_shape_serial_;
  std::size_t candidates_ = 0;  // That the heaps have memory for.
};

}  // namespace fairfill
