#include "tests/support/brute_force.h"

#include <algorithm>
#include <bit>

#include "scheduler_core/model/placement_rule.h"

namespace fairfill::test {
namespace {

constexpr Milli kCard = 1000;

// Every state that the machine could be in after it has taken the task.
std::vector<Machine> WaysToTake(Machine machine, const Framework& task) {
  const Server& server = *machine.server;
  if (server.state.value_or(ServerState::kActive) != ServerState::kActive ||
      !PlacementRule(task).Admits(server) ||
      (task.max_per_server && std::ranges::count(machine.tasks, &task) >= *task.max_per_server))
    return {};
  machine.tasks.push_back(&task);
  Milli on_cards = 0;
  for (const auto& [resource, amount] : task.demand) {
    if ((machine.left[resource] -= amount) < 0) return {};
    if (std::ranges::count(server.devices, resource) > 0) on_cards = amount;
  }
  if (on_cards == 0) return {machine};
  if (on_cards > kCard && on_cards % kCard != 0) return {};
  std::vector<Machine> ways;
  for (unsigned chosen = 1; chosen < 1U << machine.cards.size(); ++chosen) {
    if (std::popcount(chosen) != (on_cards + kCard - 1) / kCard) continue;
    Machine way = machine;
    for (std::size_t card = 0; card < way.cards.size(); ++card)
      way.cards[card] -= (chosen >> card & 1U) != 0 ? std::min(on_cards, kCard) : 0;
    if (std::ranges::min(way.cards) >= 0) ways.push_back(std::move(way));
  }
  return ways;
}

// Tasks of one framework are alike, so each goes no earlier than the one before it.
bool Extend(std::vector<Machine>& machines, const std::vector<const Framework*>& tasks,
            std::size_t next, std::size_t last_machine, const WayJudge& accepts) {
  if (next == tasks.size()) return !accepts || accepts(machines);
  const bool is_alike = next > 0 && tasks[next] == tasks[next - 1];
  for (std::size_t i = is_alike ? last_machine : 0; i < machines.size(); ++i) {
    const Machine before = machines[i];
    for (const Machine& way : WaysToTake(before, *tasks[next])) {
      machines[i] = way;
      if (Extend(machines, tasks, next + 1, i, accepts)) return true;
    }
    machines[i] = before;
  }
  return false;
}

}  // namespace

bool FitTogether(const std::vector<Server>& servers, const std::vector<const Framework*>& tasks) {
  std::vector<Machine> machines;
  for (const Server& server : servers) {
    const Milli cards = server.devices.empty() ? 0 : server.capacity.at(*server.devices.begin());
    machines.push_back({&server, server.capacity, std::vector<Milli>(cards / kCard, kCard)});
  }
  return FitTogetherOn(std::move(machines), tasks);
}

bool FitTogetherOn(std::vector<Machine> machines, const std::vector<const Framework*>& tasks,
                   const WayJudge& accepts) {
  return Extend(machines, tasks, 0, 0, accepts);
}

}  // namespace fairfill::test
