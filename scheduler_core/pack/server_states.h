#pragma once

#include <cstdint>
#include <vector>

#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "scheduler_core/pack/expected_demands.h"

namespace fairfill {

// The active servers, gathered by state: the same group and the same available room, whatever the
// numbers of the units. A task costs the same on all servers in one state. A server is known here
// by its rank, its position in ExpectedDemands::servers().
class ServerStates {
 public:
  struct State {
    Amounts largest_demand;    // By resource.
    std::uint64_t serial = 0;  // Never reused. Zero in a free slot.
    std::uint32_t group = 0;
    absl::btree_set<std::uint32_t> ranks;
  };

  // Both must outlive it, and it is good until the groups change.
  ServerStates(const Cluster& cluster, const ExpectedDemands& expected);

  // Must hear of every server whose room or eligibility has changed.
  void Refresh(ServerSlot server);

  // Free slots are included.
  const std::vector<State>& states() const { return states_; }
  std::uint32_t StateOf(std::uint32_t rank) const { return state_of_[rank]; }

  // How many changes there have been.
  std::uint64_t version() const { return forgotten_ + changes_.size(); }
  bool Remembers(std::uint64_t version) const { return version >= forgotten_; }

  // Passes on the rank of each server that has changed since a version that it remembers, once.
  template <typename Visit>
  void ForEachChangeSince(std::uint64_t version, const Visit& visit) const {
    for (std::size_t i = version - forgotten_; i < changes_.size(); ++i) {
      if (changes_[i] != kNoSlot) visit(changes_[i]);
    }
  }

 private:
  using Key = std::vector<Milli>;

  void WriteKey(ServerSlot server);
  void Join(std::uint32_t rank);
  void Leave(std::uint32_t rank);

  const Cluster& cluster_;
  const ExpectedDemands& expected_;
  std::vector<std::uint32_t> rank_of_;  // By server slot.
  std::vector<std::uint32_t> state_of_;
  std::vector<State> states_;
  std::vector<Key> keys_;  // By state.
  std::vector<std::uint32_t> free_states_;
  absl::flat_hash_map<Key, std::uint32_t> by_key_;
  Key key_;
  std::uint64_t next_serial_ = 1;

  std::vector<std::uint32_t> changes_;  // Ranks, or kNoSlot where a later change has replaced one.
  std::vector<std::uint64_t> changed_at_;  // By rank, the version after its last change.
  std::uint64_t forgotten_ = 0;
};

}  // namespace fairfill
