#include "tests/optimum/guided_cluster.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "tests/optimum/seeded_cluster.h"

namespace fairfill::test {

GuidedCluster::GuidedCluster(ClusterSpec spec)
    : spec_(std::move(spec)),
      optimum_(SolveOptimum(spec_).value()),
      guide_(spec_, optimum_),
      held_(spec_.frameworks.size()),
      tasks_on_(spec_.servers.size()) {
  for (const Server& server : spec_.servers) free_.push_back(server.capacity);
}

std::vector<guided::Grant> GuidedCluster::Fill(const std::vector<std::size_t>& servers,
                                               std::int64_t most_tasks) {
  std::vector<guided::Opening> openings;
  for (std::size_t s : servers) {
    guided::Opening& opening = openings.emplace_back(guided::Opening{.server = s});
    for (const std::string& name : guide_.resources()) {
      opening.room.push_back(AmountOf(free_[s], name));
    }
    for (const auto& [f, tasks] : tasks_on_[s]) opening.holdings.push_back({f, tasks});
  }
  std::vector<guided::Wants> needs(held_.size());
  for (std::size_t f = 0; f < needs.size(); ++f) needs[f] = {.held = held_[f], .wanted = Wanted(f)};
  std::vector<guided::Grant> grants = guide_.Fill(openings, needs, most_tasks);
  for (const guided::Grant& grant : grants) {
    EXPECT_GT(grant.tasks, 0);
    EXPECT_LE(grant.tasks, RoomFor(grant.framework, grant.server));
    Add(grant.framework, grant.server, grant.tasks);
  }
  return grants;
}

std::vector<guided::Grant> GuidedCluster::FillAll(std::int64_t most_tasks) {
  std::vector<std::size_t> servers(spec_.servers.size());
  std::iota(servers.begin(), servers.end(), 0);
  return Fill(servers, most_tasks);
}

void GuidedCluster::Add(std::size_t framework, std::size_t server, std::int64_t tasks) {
  held_[framework] += tasks;
  if ((tasks_on_[server][framework] += tasks) == 0) tasks_on_[server].erase(framework);
  for (const auto& [name, amount] : spec_.frameworks[framework].demand) {
    free_[server][name] -= tasks * amount;
  }
}

std::int64_t GuidedCluster::Wanted(std::size_t framework) const {
  return spec_.frameworks[framework].max_tasks.value_or(kNoCap) - held_[framework];
}

std::int64_t GuidedCluster::TasksOn(std::size_t framework, std::size_t server) const {
  const auto found = tasks_on_[server].find(framework);
  return found == tasks_on_[server].end() ? 0 : found->second;
}

std::int64_t GuidedCluster::RoomFor(std::size_t f, std::size_t server) const {
  const Framework& framework = spec_.frameworks[f];
  std::int64_t room = Wanted(f);
  for (const auto& [name, amount] : framework.demand) {
    if (amount > 0) room = std::min(room, AmountOf(free_[server], name) / amount);
  }
  if (room <= 0 || !MayRun(framework, spec_.servers[server])) return 0;
  return std::clamp<std::int64_t>(framework.max_per_server.value_or(kNoCap) - TasksOn(f, server), 0,
                                  room);
}

bool GuidedCluster::IsFull() const {
  for (std::size_t s = 0; s < spec_.servers.size(); ++s) {
    for (std::size_t f = 0; f < held_.size(); ++f) {
      if (RoomFor(f, s) > 0) return false;
    }
  }
  return true;
}

Ratios GuidedCluster::RatiosToOptimum() const {
  double logarithms = 0;
  double weights = 0;
  double worst = HUGE_VAL;
  for (std::size_t f = 0; f < held_.size(); ++f) {
    if (optimum_.tasks[f] == 0) continue;
    const double ratio = static_cast<double>(held_[f]) / optimum_.tasks[f];
    logarithms += static_cast<double>(spec_.frameworks[f].weight) * std::log(ratio);
    weights += static_cast<double>(spec_.frameworks[f].weight);
    worst = std::min(worst, ratio);
  }
  return {.mean = std::exp(logarithms / weights), .worst = worst};
}

}  // namespace fairfill::test
