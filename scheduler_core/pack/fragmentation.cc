#include "scheduler_core/pack/fragmentation.h"

#include "scheduler_core/pack/supply.h"

namespace fairfill {

Totals Fragmentation::Measure() {
  if (expected_.Update() != ExpectedDemands::Changed::kNothing) Reset();
  // Many servers are in the same state, above all the empty and the full.
  absl::flat_hash_map<std::pair<std::uint32_t, Room>, WeightedAmounts> by_state;
  for (std::size_t i = 0; i < servers_.size(); ++i) {
    const ServerSlot slot = expected_.servers()[i];
    const Room& unused = cluster_.server(slot).room.unused();
    Measured& server = servers_[i];
    if (server.unused == unused) continue;
    const auto [state, is_new] = by_state.try_emplace({expected_.GroupOf(slot), unused});
    if (is_new) state->second = OutOfReach(unused, expected_.GroupOf(slot));
    server.out_of_reach.resize(weights_.size());
    for (ResourceSlot r = 0; r < weights_.size(); ++r) {
      out_of_reach_[r] += state->second[r] - server.out_of_reach[r];
    }
    server = {unused, state->second};
  }
  Totals fragmented(weights_.size());
  for (ResourceSlot r = 0; r < weights_.size(); ++r) {
    if (weights_[r] > 0) fragmented[r] = out_of_reach_[r] / weights_[r];
  }
  return fragmented;
}

void Fragmentation::Reset() {
  weights_.assign(cluster_.total_capacity().size(), 0);
  may_run_.assign(expected_.groups().size(), {});
  for (const ExpectedDemands::Entry& entry : expected_.entries()) {
    for (const Need& need : entry.demand) weights_[need.resource] += entry.weight;
    for (std::uint32_t group = 0; group < may_run_.size(); ++group) {
      if (expected_.MayRun(entry, group)) may_run_[group].push_back(&entry);
    }
  }
  servers_.assign(expected_.servers().size(), {});
  out_of_reach_.assign(weights_.size(), 0);
}

Fragmentation::WeightedAmounts Fragmentation::OutOfReach(const Room& unused,
                                                         std::uint32_t group) const {
  absl::InlinedVector<Supply, 4> supplies;
  Amounts free;
  Amounts largest;
  WeightedAmounts out_of_reach;
  for (ResourceSlot r = 0; r < weights_.size(); ++r) {
    largest.push_back(supplies.emplace_back(unused, r).LargestDemand());
    free.push_back(std::max<Milli>(0, unused[r]));
    out_of_reach.push_back(MilliTotal{free[r]} * weights_[r]);
  }
  const auto is_met = [&](const Need& need) {
    return need.amount <= largest[need.resource] &&
           (!supplies[need.resource].in_units() || Supply::SuitsUnits(need.amount));
  };
  for (const ExpectedDemands::Entry* entry : may_run_[group]) {
    if (!std::all_of(entry->demand.begin(), entry->demand.end(), is_met)) continue;
    for (const auto& [r, amount] : entry->demand) {
      // With an overbooked unit, the others have more free than the server has in all.
      out_of_reach[r] -=
          MilliTotal{std::min(free[r], supplies[r].UsableBy(amount))} * entry->weight;
    }
  }
  return out_of_reach;
}

}  // namespace fairfill
