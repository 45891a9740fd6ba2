#include "scheduler_core/pack/server_states.h"

#include "scheduler_core/pack/supply.h"

namespace fairfill {

ServerStates::ServerStates(const Cluster& cluster, const ExpectedDemands& expected)
    : cluster_(cluster),
      expected_(expected),
      rank_of_(cluster.servers().slot_count(), kNoSlot),
      state_of_(expected.servers().size()),
      changed_at_(expected.servers().size()) {
  for (std::uint32_t rank = 0; rank < state_of_.size(); ++rank) {
    rank_of_[expected.servers()[rank]] = rank;
    Join(rank);
  }
}

void ServerStates::Refresh(ServerSlot server) {
  const std::uint32_t rank = rank_of_[server];
  if (rank == kNoSlot) return;
  Leave(rank);
  Join(rank);

  // Whoever is further behind than this does as well to start anew.
  const std::size_t most_changes = 2 * state_of_.size() + 4096;
  if (changes_.size() >= 2 * most_changes) {
    changes_.erase(changes_.begin(), changes_.begin() + most_changes);
    forgotten_ += most_changes;
  }
  if (changed_at_[rank] > forgotten_) changes_[changed_at_[rank] - forgotten_ - 1] = kNoSlot;
  changes_.push_back(rank);
  changed_at_[rank] = version();
}

void ServerStates::WriteKey(ServerSlot server) {
  const Room& room = cluster_.server(server).room.available();
  key_.assign(room.amounts().begin(), room.amounts().end());
  key_.push_back(expected_.GroupOf(server));
  for (ResourceSlot r = 0; r < room.amounts().size(); ++r) {
    const Supply supply(room, r);
    if (!supply.in_units()) continue;
    key_.push_back(-1 - Milli{r});  // No amount is negative.
    const auto parts = key_.insert(key_.end(), supply.parts().begin(), supply.parts().end());
    std::sort(parts, key_.end());
  }
}

void ServerStates::Join(std::uint32_t rank) {
  const ServerSlot server = expected_.servers()[rank];
  WriteKey(server);
  const auto [found, is_new] = by_key_.try_emplace(key_);
  if (is_new) {
    if (free_states_.empty()) {
      free_states_.push_back(states_.size());
      states_.emplace_back();
      keys_.emplace_back();
    }
    found->second = free_states_.back();
    free_states_.pop_back();
    keys_[found->second] = key_;
    State& state = states_[found->second];
    state.serial = next_serial_++;
    state.group = expected_.GroupOf(server);
    const Room& room = cluster_.server(server).room.available();
    state.largest_demand.resize(room.amounts().size());
    for (ResourceSlot r = 0; r < room.amounts().size(); ++r) {
      state.largest_demand[r] = Supply(room, r).LargestDemand();
    }
  }
  state_of_[rank] = found->second;
  states_[found->second].ranks.insert(rank);
}

void ServerStates::Leave(std::uint32_t rank) {
  const std::uint32_t slot = state_of_[rank];
  states_[slot].ranks.erase(rank);
  if (!states_[slot].ranks.empty()) return;
  states_[slot].serial = 0;
  by_key_.erase(keys_[slot]);
  free_states_.push_back(slot);
}

}  // namespace fairfill
