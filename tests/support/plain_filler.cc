#include "tests/support/plain_filler.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <optional>
#include <vector>

#include "scheduler_core/model/placement_rule.h"
#include "tests/support/plain_tree.h"

namespace fairfill::test {
namespace {

constexpr std::int64_t kAny = std::numeric_limits<std::int64_t>::max();

Fraction AbsoluteDifference(const Fraction& a, const Fraction& b) {
  return {abs(a.top * b.bottom - b.top * a.bottom), a.bottom * b.bottom};
}

enum class Criterion { kDrf, kTsf, kContainerizedDrf, kPsDsf };
enum class Choice { kRoundRobin, kCoarse, kBestFit, kJoint };
struct Policy {
  Criterion criterion;
  bool residual;
  Choice choice;
};

Policy PolicyNamed(const std::string& name) {
  const std::map<std::string, Policy> policies = {
      {"rps-dsf", {Criterion::kPsDsf, true, Choice::kJoint}},
      {"ps-dsf", {Criterion::kPsDsf, false, Choice::kJoint}},
      {"rrr-rps-dsf", {Criterion::kPsDsf, true, Choice::kRoundRobin}},
      {"rrr-ps-dsf", {Criterion::kPsDsf, false, Choice::kRoundRobin}},
      {"drf", {Criterion::kDrf, false, Choice::kRoundRobin}},
      {"tsf", {Criterion::kTsf, false, Choice::kRoundRobin}},
      {"cdrf", {Criterion::kContainerizedDrf, false, Choice::kRoundRobin}},
      {"rdrf", {Criterion::kDrf, true, Choice::kRoundRobin}},
      {"rtsf", {Criterion::kTsf, true, Choice::kRoundRobin}},
      {"bf-drf", {Criterion::kDrf, false, Choice::kBestFit}},
      {"coarse-drf", {Criterion::kDrf, false, Choice::kCoarse}},
  };
  return policies.at(name);
}

std::uint64_t SplitMix(std::uint64_t z) {
  z += 0x9E3779B97F4A7C15;
  z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9;
  z = (z ^ (z >> 27U)) * 0x94D049BB133111EB;
  return z ^ (z >> 31U);
}

std::uint64_t Fnv1a(const std::string& text) {
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const unsigned char byte : text) hash = (hash ^ byte) * 0x100000001B3;
  return hash;
}

// n is a framework, j a server and r a resource, each counted in order of name.
class PlainFiller {
 public:
  PlainFiller(ClusterSpec spec, const Allocation& start, const FillOptions& options,
              const Waits& waits)
      : servers_(std::move(spec.servers)),
        frameworks_(std::move(spec.frameworks)),
        policy_(PolicyNamed(options.policy)),
        step_(policy_.choice == Choice::kCoarse ? kAny : options.step) {
    const auto by_name = [](const auto& a, const auto& b) { return a.name < b.name; };
    std::sort(servers_.begin(), servers_.end(), by_name);
    std::sort(frameworks_.begin(), frameworks_.end(), by_name);
    Resources names;
    for (const Server& server : servers_)
      names.insert(server.capacity.begin(), server.capacity.end());
    for (const Framework& framework : frameworks_)
      names.insert(framework.demand.begin(), framework.demand.end());
    const auto dense = [&](Resources amounts) {
      std::vector<Milli> row;
      for (const auto& [name, unused] : names) row.push_back(amounts[name]);
      return row;
    };
    for (const Server& server : servers_) {
      const bool active = server.state.value_or(ServerState::kActive) == ServerState::kActive;
      c_.push_back(dense(active ? server.capacity : Resources()));
    }
    f_ = c_;
    std::uint64_t tasks = 0;
    for (std::size_t n = 0; n < frameworks_.size(); ++n) {
      d_.push_back(dense(frameworks_[n].demand));
      x_.emplace_back(servers_.size());
      delta_.emplace_back();
      for (std::size_t j = 0; j < servers_.size(); ++j) {
        delta_[n].push_back(PlacementRule(frameworks_[n]).Admits(servers_[j]));
        const auto held = start.find({frameworks_[n].name, servers_[j].name});
        if (held != start.end()) Place(n, j, held->second);
      }
      tasks += Tasks(n);
    }
    seed_ = options.seed ^ (tasks << 32U);
    tree_.emplace(std::move(spec.queues), servers_, frameworks_, waits,
                  [this](std::size_t n) { return Tasks(n); });
  }

  Allocation Run() {
    for (std::uint64_t round = 0; Step(round);) ++round;
    Allocation allocation;
    for (std::size_t n = 0; n < frameworks_.size(); ++n) {
      for (std::size_t j = 0; j < servers_.size(); ++j) {
        if (x_[n][j] > 0) allocation[{frameworks_[n].name, servers_[j].name}] = x_[n][j];
      }
    }
    return allocation;
  }

 private:
  using Table = std::vector<std::vector<std::int64_t>>;
  using Pair = std::pair<std::size_t, std::size_t>;

  std::int64_t Tasks(std::size_t n) const {
    return std::accumulate(x_[n].begin(), x_[n].end(), std::int64_t{0});
  }

  static Big Total(const Table& amounts, std::size_t r) {
    Big total = 0;
    for (const auto& server : amounts) total += server[r];
    return total;
  }

  std::int64_t Fit(std::size_t n, const std::vector<Milli>& room) const {
    std::int64_t tasks = kAny;
    for (std::size_t r = 0; r < room.size(); ++r) {
      if (d_[n][r] > 0) tasks = std::min(tasks, room[r] / d_[n][r]);
    }
    return tasks;
  }

  std::int64_t Room(std::size_t n, std::size_t j) const {
    const std::int64_t allowed = frameworks_[n].max_per_server.value_or(kAny) - x_[n][j];
    return delta_[n][j] ? std::max<std::int64_t>(0, std::min(allowed, Fit(n, f_[j]))) : 0;
  }

  std::int64_t Wanted(std::size_t n) const {
    return frameworks_[n].max_tasks.value_or(kAny) - Tasks(n);
  }
  std::int64_t GangNeeds(std::size_t n) const {
    return std::min(frameworks_[n].min_tasks - Tasks(n), Wanted(n));
  }

  bool CanTake(std::size_t n, std::size_t j) const {
    if (Room(n, j) == 0 || Wanted(n) <= 0) return false;
    std::int64_t missing = GangNeeds(n);
    for (std::size_t i = 0; i < servers_.size() && missing > 0; ++i) missing -= Room(n, i);
    return missing <= 0 && tree_->AllowedByLimits(n) >= std::max<std::int64_t>(1, GangNeeds(n));
  }

  Fraction Score(std::size_t n, std::size_t j) const {
    const Table& basis = policy_.residual ? f_ : c_;
    Fraction cost = {0};
    if (policy_.criterion == Criterion::kDrf || policy_.criterion == Criterion::kPsDsf) {
      for (std::size_t r = 0; r < d_[n].size(); ++r) {
        if (d_[n][r] == 0) continue;
        cost = std::max(
            cost, {d_[n][r], policy_.criterion == Criterion::kDrf ? Total(basis, r) : basis[j][r]});
      }
    } else {
      cost = {1, 0};
      for (std::size_t i = 0; i < servers_.size(); ++i) {
        if (policy_.criterion == Criterion::kTsf || delta_[n][i]) cost.bottom += Fit(n, basis[i]);
      }
    }
    return {cost.top * Tasks(n), cost.bottom * frameworks_[n].weight};
  }

  Fraction Misfit(std::size_t n, std::size_t j) const {
    std::vector<std::pair<Fraction, Fraction>> shares;  // D and F
    for (std::size_t r = 0; r < d_[n].size(); ++r) {
      if (const Big total = Total(c_, r); total > 0)
        shares.push_back({{d_[n][r], total}, {f_[j][r], total}});
    }
    const auto rho =
        *std::max_element(shares.begin(), shares.end(),
                          [](const auto& a, const auto& b) { return a.first < b.first; });
    Fraction sum = {0};
    for (const auto& [demand, free] : shares)
      sum = sum + AbsoluteDifference(demand / rho.first, free / rho.second);
    return sum;
  }

  // 1 if the server has a resource that the framework does not use and an active server lacks.
  Fraction Strands(std::size_t n, std::size_t j) const {
    for (std::size_t r = 0; r < d_[n].size(); ++r) {
      for (std::size_t i = 0; i < servers_.size(); ++i) {
        const bool active =
            servers_[i].state.value_or(ServerState::kActive) == ServerState::kActive;
        if (d_[n][r] == 0 && c_[j][r] > 0 && active && c_[i][r] == 0) return {1};
      }
    }
    return {0};
  }

  // The first of the lowest, among the pairs of these that can take a task.
  using Measure = Fraction (PlainFiller::*)(std::size_t, std::size_t) const;
  std::optional<Pair> Lowest(Measure measure, const std::vector<std::size_t>& frameworks,
                             Pair servers) const {
    std::optional<Pair> best;
    Fraction lowest;
    for (const std::size_t n : frameworks) {
      for (std::size_t j = servers.first; j < servers.second; ++j) {
        if (!CanTake(n, j)) continue;
        Fraction value = (this->*measure)(n, j);
        if (best && !(value < lowest)) continue;
        best = {n, j};
        lowest = std::move(value);
      }
    }
    return best;
  }

  std::optional<Pair> Next(Pair servers) const {
    return tree_->Choose([&](const std::vector<std::size_t>& tier) {
      return Lowest(&PlainFiller::Score, tier, servers);
    });
  }

  void Place(std::size_t n, std::size_t j, std::int64_t tasks) {
    x_[n][j] += tasks;
    for (std::size_t r = 0; r < d_[n].size(); ++r)
      f_[j][r] = std::max<Milli>(0, f_[j][r] - tasks * d_[n][r]);
  }

  void Serve(std::size_t n, std::size_t j) {
    if (GangNeeds(n) <= 1)
      return Place(n, j, std::min({step_, Room(n, j), Wanted(n), tree_->AllowedByLimits(n)}));
    while (GangNeeds(n) > 0) {
      Place(n, j, std::min(Room(n, j), GangNeeds(n)));
      j = 0;
      for (std::size_t i = 1; i < servers_.size(); ++i) j = Room(n, i) > Room(n, j) ? i : j;
    }
  }

  // One step, or under round robin one round. Returns whether it placed anything.
  bool Step(std::uint64_t round) {
    const Pair all_servers = {0, servers_.size()};
    if (policy_.choice == Choice::kJoint || policy_.choice == Choice::kBestFit) {
      std::optional<Pair> pair = Next(all_servers);
      if (pair && policy_.choice == Choice::kBestFit) {
        pair = Lowest(&PlainFiller::Misfit, {pair->first}, all_servers);
      }
      if (pair && policy_.choice == Choice::kJoint && Tasks(pair->first) == 0)
        pair = Lowest(&PlainFiller::Strands, {pair->first}, all_servers);
      if (pair) Serve(pair->first, pair->second);
      return pair.has_value();
    }
    std::map<std::uint64_t, std::size_t> order;
    for (std::size_t j = 0; j < servers_.size(); ++j) {
      order[SplitMix(SplitMix(SplitMix(seed_) + round) ^ Fnv1a(servers_[j].name))] = j;
    }
    bool placed = false;
    for (const auto& [draw, j] : order) {
      const std::optional<Pair> pair = Next({j, j + 1});
      if (pair) Serve(pair->first, j);
      placed |= pair.has_value();
    }
    return placed;
  }

  std::vector<Server> servers_;
  std::vector<Framework> frameworks_;
  Policy policy_;
  std::int64_t step_;
  std::uint64_t seed_ = 0;
  Table c_;  // Zero on a server that is not active.
  Table f_;
  Table d_;
  Table x_;
  std::vector<std::vector<bool>> delta_;
  std::optional<PlainTree> tree_;
};

}  // namespace

Allocation FillPlainly(const ClusterSpec& spec, const Allocation& start, const FillOptions& options,
                       const Waits& waits) {
  return PlainFiller(spec, start, options, waits).Run();
}

}  // namespace fairfill::test
