#include "scheduler_core/pack/packer.h"

#include "absl/strings/str_cat.h"

namespace fairfill {
namespace {

constexpr std::size_t kMostShapes = 1 << 16;  // A bound on memory.

bool MayHold(const ServerStates::State& state, const Demand& demand) {
  return std::all_of(demand.begin(), demand.end(), [&](const Need& need) {
    return need.amount <= state.largest_demand[need.resource];
  });
}

}  // namespace

bool Packer::GoesAfter(const Candidate& a, const Candidate& b) {
  const auto order = a.cost <=> b.cost;
  return std::is_neq(order) ? std::is_gt(order) : a.rank > b.rank;
}

ServerSlot Packer::Find(const ShapeEntry& shape, const Region* region) {
  const Search search = {shape, region};
  CatchUp();
  if (candidates_ > most_candidates_) TrimRankings();
  Ranking& ranking = RankingOf(search);
  const ServerSlot best = BestIn(ranking, search);
  if (best != kNoSlot || !ranking.cutoff) return best;
  ranking.version.reset();
  return BestIn(ranking, search);
}

ServerSlot Packer::BestIn(Ranking& ranking, const Search& search) {
  std::vector<Candidate>& heap = ranking.heap;
  candidates_ -= heap.capacity();
  Update(ranking, search);
  candidates_ += heap.capacity();

  while (!heap.empty()) {
    Candidate top = heap.front();
    const ServerSlot server = expected_.servers()[top.rank];
    const bool state_lasts = states_->states()[top.state].serial == top.state_serial;
    if (state_lasts && states_->StateOf(top.rank) == top.state && Allows(search, server)) {
      return server;
    }
    std::pop_heap(heap.begin(), heap.end(), GoesAfter);
    top.rank = top.leads && state_lasts ? FirstAllowed(search, top.state, top.rank + 1) : kNoSlot;
    if (top.rank == kNoSlot || !ranking.Covers(top)) {
      heap.pop_back();
    } else {
      heap.back() = top;
      std::push_heap(heap.begin(), heap.end(), GoesAfter);
    }
  }
  return kNoSlot;
}

ServerSlot Packer::FindAmong(const ShapeEntry& shape, const std::vector<ServerSlot>& servers) {
  ServerSlot best = kNoSlot;
  PlacementCost least;
  ServerSlot priced = kNoSlot;
  PlacementCost cost;
  for (const ServerSlot slot : servers) {
    if (!cluster_.CanTake(shape, slot)) continue;
    const ServerEntry& server = cluster_.server(slot);
    // Neighbours in a rack are often in the same state.
    if (priced == kNoSlot || expected_.GroupOf(priced) != expected_.GroupOf(slot) ||
        cluster_.server(priced).room.available() != server.room.available()) {
      cost = CostOn(shape.demand, slot, server.room.available());
      priced = slot;
    }
    if (best == kNoSlot ||
        std::tie(cost, server.name()) < std::tie(least, cluster_.server(best).name())) {
      best = slot;
      least = cost;
    }
  }
  return best;
}

PlacementCost Packer::CostOn(const Demand& demand, ServerSlot server, const Room& room) {
  CatchUp();
  const std::uint32_t group = expected_.GroupOf(server);
  return costs_->Of(demand, room, group, costs_->Worth(room, group));
}

Units Packer::UnitsOn(const Demand& demand, ServerSlot server, const Room& room) {
  CatchUp();
  return costs_->BestUnits(demand, room, expected_.GroupOf(server));
}

void Packer::CatchUp() {
  const ExpectedDemands::Changed changed = expected_.Update();
  if (changed == ExpectedDemands::Changed::kGroups) {
    states_.emplace(cluster_, expected_);
  } else {
    for (const ServerSlot server : stale_.slots()) states_->Refresh(server);
  }
  stale_.Clear();
  if (changed != ExpectedDemands::Changed::kNothing) {
    costs_.emplace(cluster_, expected_);
    worths_.clear();
    ForgetRankings();
  }
  worths_.resize(states_->states().size());
}

void Packer::ForgetRankings() {
  by_shape_serial_.clear();
  rankings_.clear();
  candidates_ = 0;
}

// Leaves a quarter of the memory in use, so that it is long until the next time.
void Packer::TrimRankings() {
  const std::size_t kept = most_candidates_ / 4 / rankings_.size();
  const auto goes_before = [](const Candidate& a, const Candidate& b) { return GoesAfter(b, a); };
  candidates_ = 0;
  for (auto& entry : rankings_) {
    Ranking& ranking = entry.second;
    std::vector<Candidate>& heap = ranking.heap;
    if (heap.size() > kept) {
      std::nth_element(heap.begin(), heap.begin() + kept, heap.end(), goes_before);
      ranking.cutoff = heap[kept];
      std::erase_if(heap, [&](const Candidate& each) { return !ranking.Covers(each); });
      std::make_heap(heap.begin(), heap.end(), GoesAfter);
    }
    heap.shrink_to_fit();
    candidates_ += heap.capacity();
  }
}

Packer::Ranking& Packer::RankingOf(const Search& search) {
  const ShapeEntry& shape = search.shape;
  const std::uint64_t partition = search.region == nullptr ? 0 : search.region->partition->revision;
  const DomainId domain = search.region == nullptr ? 0 : search.region->domain;
  if (by_shape_serial_.size() > kMostShapes) ForgetRankings();
  Ranking*& ranking = by_shape_serial_[{shape.serial, partition, domain}];
  if (ranking != nullptr) return *ranking;

  // With max_per_server, where a shape may run depends on its own tasks. Nor is a long rule copied.
  std::string key = cluster_.shapes().RuleKeyOf(shape);
  if (shape.mask != shape.rule_mask || key.size() > DemandMix::kMostRuleBytes) {
    key = absl::StrCat(shape.serial);
  }
  for (const Need& need : shape.demand)
    absl::StrAppend(&key, "\3", need.resource, " ", need.amount);
  absl::StrAppend(&key, "\4", partition, " ", domain);
  ranking = &rankings_[key];
  return *ranking;
}

void Packer::Update(Ranking& ranking, const Search& search) {
  const ShapeEntry& shape = search.shape;
  std::vector<Candidate>& heap = ranking.heap;
  const std::vector<ServerStates::State>& states = states_->states();
  const std::optional<std::uint64_t> last = std::exchange(ranking.version, states_->version());
  const bool mostly_outdated = heap.size() > 2 * states.size() + 64;
  if (last && states_->Remembers(*last) && !mostly_outdated) {
    states_->ForEachChangeSince(*last, [&](std::uint32_t rank) {
      if (!MayHold(states[states_->StateOf(rank)], shape.demand) ||
          !Allows(search, expected_.servers()[rank])) {
        return;
      }
      const std::optional<Candidate> candidate = Evaluate(shape.demand, rank, false);
      if (candidate && ranking.Covers(*candidate)) {
        heap.push_back(*candidate);
        std::push_heap(heap.begin(), heap.end(), GoesAfter);
      }
    });
    return;
  }
  heap.clear();
  ranking.cutoff.reset();
  for (std::uint32_t state = 0; state < states.size(); ++state) {
    if (states[state].serial == 0 || !MayHold(states[state], shape.demand)) continue;
    const std::uint32_t rank = FirstAllowed(search, state, 0);
    if (rank == kNoSlot) continue;
    if (const auto candidate = Evaluate(shape.demand, rank, true)) heap.push_back(*candidate);
  }
  std::make_heap(heap.begin(), heap.end(), GoesAfter);
}

std::uint32_t Packer::FirstAllowed(const Search& search, std::uint32_t state,
                                   std::uint32_t from) const {
  const absl::btree_set<std::uint32_t>& ranks = states_->states()[state].ranks;
  const auto first = std::find_if(ranks.lower_bound(from), ranks.end(), [&](std::uint32_t rank) {
    return Allows(search, expected_.servers()[rank]);
  });
  return first == ranks.end() ? kNoSlot : *first;
}

std::optional<Packer::Candidate> Packer::Evaluate(const Demand& demand, std::uint32_t rank,
                                                  bool leads) {
  const Room& room = cluster_.server(expected_.servers()[rank]).room.available();
  if (!room.Fits(demand)) return std::nullopt;
  const std::uint32_t slot = states_->StateOf(rank);
  const ServerStates::State& state = states_->states()[slot];
  auto& [serial, worth] = worths_[slot];
  if (serial != state.serial) {
    serial = state.serial;
    worth = costs_->Worth(room, state.group);
  }
  return Candidate{costs_->Of(demand, room, state.group, worth), rank, slot, serial, leads};
}

}  // namespace fairfill
