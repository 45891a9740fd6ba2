#include "tests/support/plain_cluster.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "scheduler_core/model/placement_rule.h"

namespace fairfill::test {
namespace {

constexpr Milli kWholeCard = 1000;

Milli PartOfEachCard(Milli demand) { return std::min(demand, kWholeCard); }
std::int64_t CardsTaken(Milli demand) { return std::max<Milli>(1, demand / kWholeCard); }

std::int64_t TasksOnCards(Milli demand, const std::vector<Milli>& cards) {
  if (demand >= kWholeCard)
    return demand % kWholeCard == 0 ? std::ranges::count(cards, kWholeCard) / CardsTaken(demand)
                                    : 0;
  std::int64_t tasks = 0;
  for (const Milli free : cards) tasks += free / demand;
  return tasks;
}

// The cards that have room for a task's part, the fullest first and then by number.
std::vector<int> CardsThatHold(Milli demand, const std::vector<Milli>& cards) {
  std::vector<int> found;
  for (int card = 0; card < std::ssize(cards); ++card) {
    if (cards[card] >= PartOfEachCard(demand)) found.push_back(card);
  }
  std::stable_sort(found.begin(), found.end(), [&](int a, int b) { return cards[a] < cards[b]; });
  return found;
}

template <typename Named>
std::size_t PositionOf(const std::string& name, const std::vector<Named>& all) {
  return std::ranges::find(all, name, &Named::name) - all.begin();
}

}  // namespace

PlainCluster::PlainCluster(const ClusterSpec& spec, const Grants& running) : spec_(&spec) {
  Resources names;
  for (const Server& server : servers())
    names.insert(server.capacity.begin(), server.capacity.end());
  for (const Framework& framework : frameworks())
    names.insert(framework.demand.begin(), framework.demand.end());
  for (const auto& [name, unused] : names) resources_.push_back(name);
  const auto dense = [&](Resources amounts) {
    std::vector<Milli> row;
    for (const std::string& name : resources_) row.push_back(amounts[name]);
    return row;
  };

  for (std::size_t j = 0; j < servers().size(); ++j) {
    Space space = {dense(IsActive(j) ? servers()[j].capacity : Resources()), {}};
    for (std::size_t r = 0; r < resources(); ++r) {
      if (std::ranges::count(servers()[j].devices, resources_[r]) > 0)
        space.cards[r].assign(space.amounts[r] / kWholeCard, kWholeCard);
    }
    empty_.push_back(std::move(space));
  }
  free_ = empty_;
  for (const Framework& framework : frameworks()) {
    demands_.push_back(dense(framework.demand));
    tasks_.emplace_back(servers().size());
    admits_.emplace_back();
    for (const Server& server : servers())
      admits_.back().push_back(PlacementRule(framework).Admits(server));
  }
  for (const Grant& task : running) Record(task);
}

bool PlainCluster::IsActive(std::size_t j) const {
  return servers()[j].state.value_or(ServerState::kActive) == ServerState::kActive;
}

std::int64_t PlainCluster::Tasks(std::size_t n) const {
  return std::accumulate(tasks_[n].begin(), tasks_[n].end(), std::int64_t{0});
}

Allocation PlainCluster::allocation() const {
  Allocation allocation;
  for (std::size_t n = 0; n < frameworks().size(); ++n) {
    for (std::size_t j = 0; j < servers().size(); ++j) {
      if (tasks_[n][j] > 0) allocation[{frameworks()[n].name, servers()[j].name}] = tasks_[n][j];
    }
  }
  return allocation;
}

std::int64_t PlainCluster::Fit(View view, std::size_t n, std::size_t j) const {
  const Space& space = Of(view, j);
  std::int64_t tasks = std::numeric_limits<std::int64_t>::max();
  // The sum counts beside the cards, because tasks may still run on a card that has been lost.
  for (std::size_t r = 0; r < resources(); ++r) {
    if (Demand(n, r) > 0) tasks = std::min(tasks, space.amounts[r] / Demand(n, r));
  }
  for (const auto& [r, cards] : space.cards) {
    if (Demand(n, r) > 0) tasks = std::min(tasks, TasksOnCards(Demand(n, r), cards));
  }
  return tasks;
}

std::int64_t PlainCluster::Room(std::size_t n, std::size_t j) const {
  if (!Admits(n, j)) return 0;
  const std::int64_t fit = Fit(View::kFree, n, j);
  const std::optional<std::int64_t>& most = frameworks()[n].max_per_server;
  return most ? std::clamp<std::int64_t>(*most - tasks_[n][j], 0, fit) : fit;
}

Grant PlainCluster::Place(std::size_t n, std::size_t j) {
  Grant grant = {frameworks()[n].name, servers()[j].name};
  for (const auto& [r, cards] : free_[j].cards) {
    if (Demand(n, r) == 0) continue;
    std::vector<int> chosen = CardsThatHold(Demand(n, r), cards);
    chosen.resize(CardsTaken(Demand(n, r)));
    grant.devices[resources_[r]] = chosen;
  }
  Record(grant);
  return grant;
}

bool PlainCluster::PlaceAsGiven(const Grant& grant) {
  const std::size_t n = PositionOf(grant.framework, frameworks());
  const std::size_t j = PositionOf(grant.server, servers());
  if (Room(n, j) == 0) return false;
  Devices unchecked = grant.devices;
  for (const auto& [r, cards] : free_[j].cards) {
    if (Demand(n, r) == 0) continue;
    std::int64_t good = 0;
    const std::vector<int> given = unchecked[resources_[r]];
    for (const int card : CardsThatHold(Demand(n, r), cards))
      good += std::ranges::count(given, card) == 1 ? 1 : 0;
    if (good != std::ssize(given) || good != CardsTaken(Demand(n, r))) return false;
    unchecked.erase(resources_[r]);
  }
  if (!unchecked.empty()) return false;
  Record(grant);
  return true;
}

// A task that runs already need not fit, and its card may be gone.
void PlainCluster::Record(const Grant& grant) {
  const std::size_t n = PositionOf(grant.framework, frameworks());
  const std::size_t j = PositionOf(grant.server, servers());
  const auto take = [](Milli& free, Milli amount) { free = std::max<Milli>(0, free - amount); };
  ++tasks_.at(n).at(j);
  for (std::size_t r = 0; r < resources(); ++r) take(free_[j].amounts[r], Demand(n, r));
  for (auto& [r, cards] : free_[j].cards) {
    if (Demand(n, r) == 0) continue;
    for (const int card : grant.devices.at(resources_[r])) {
      if (card < std::ssize(cards)) take(cards[card], PartOfEachCard(Demand(n, r)));
    }
  }
}

std::vector<Machine> PlainCluster::Machines() const {
  std::vector<Machine> machines;
  for (std::size_t j = 0; j < servers().size(); ++j) {
    Machine machine = {&servers()[j], {}, {}};
    for (std::size_t r = 0; r < resources(); ++r) machine.left[resources_[r]] = free_[j].amounts[r];
    if (!free_[j].cards.empty()) machine.cards = free_[j].cards.begin()->second;
    for (std::size_t n = 0; n < frameworks().size(); ++n)
      machine.tasks.insert(machine.tasks.end(), tasks_[n][j], &frameworks()[n]);
    machines.push_back(std::move(machine));
  }
  return machines;
}

}  // namespace fairfill::test
