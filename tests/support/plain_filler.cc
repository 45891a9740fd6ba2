#include "tests/support/plain_filler.h"

#include <algorithm>
#include <limits>
#include <optional>
#include <vector>

#include "tests/support/plain_cluster.h"
#include "tests/support/plain_gang.h"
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

ClusterSpec InOrderOfName(ClusterSpec spec) {
  std::ranges::sort(spec.servers, {}, &Server::name);
  std::ranges::sort(spec.frameworks, {}, &Framework::name);
  return spec;
}

// n is a framework, j a server and r a resource, each counted in order of name.
class PlainFiller {
 public:
  PlainFiller(const ClusterSpec& spec, const Grants& running, const FillOptions& options,
              const Waits& waits, const Grants& witness)
      : servers_(spec.servers),
        frameworks_(spec.frameworks),
        witness_(witness),
        policy_(PolicyNamed(options.policy)),
        step_(policy_.choice == Choice::kCoarse ? kAny : options.step),
        seed_(options.seed ^ (std::uint64_t{running.size()} << 32U)),
        cluster_(spec, running),
        tree_(spec.queues, servers_, frameworks_, waits,
              [this](std::size_t n) { return cluster_.Tasks(n); }) {}

  PlainFill Run() {
    for (std::uint64_t round = 0; Step(round);) ++round;
    fill_.allocation = cluster_.allocation();
    return fill_;
  }

 private:
  using View = PlainCluster::View;
  using Pair = std::pair<std::size_t, std::size_t>;

  Big Total(View view, std::size_t r) const {
    Big total = 0;
    for (std::size_t j = 0; j < servers_.size(); ++j) total += cluster_.Amount(view, j, r);
    return total;
  }

  bool WantsMore(std::size_t n) const {
    return cluster_.Tasks(n) < frameworks_[n].max_tasks.value_or(kAny);
  }

  // Until a gang is whole, only the members that it lacks may ask, and they ask for all it lacks.
  bool MayAsk(std::size_t n) const {
    if (!WantsMore(n)) return false;
    const TaskCounts missing = MissingFromGang(cluster_, n);
    if (missing.empty()) return tree_.LimitsAllow({{n, 1}});
    if (!missing.contains(n) || !tree_.LimitsAllow(missing)) return false;
    // Brute force is slow, so its answer is kept until the next grant.
    const auto [answer, is_new] = gang_fits_.try_emplace(missing);
    if (is_new) answer->second = GangFits(cluster_, missing);
    return answer->second;
  }

  Fraction Score(std::size_t n, std::size_t j) const {
    const View basis = policy_.residual ? View::kFree : View::kEmpty;
    Fraction cost = {0};
    if (policy_.criterion == Criterion::kDrf || policy_.criterion == Criterion::kPsDsf) {
      for (std::size_t r = 0; r < cluster_.resources(); ++r) {
        if (cluster_.Demand(n, r) == 0) continue;
        cost = std::max(cost, {cluster_.Demand(n, r), policy_.criterion == Criterion::kDrf
                                                          ? Total(basis, r)
                                                          : cluster_.Amount(basis, j, r)});
      }
    } else {
      cost = {1, 0};
      for (std::size_t i = 0; i < servers_.size(); ++i) {
        if (policy_.criterion == Criterion::kTsf || cluster_.Admits(n, i))
          cost.bottom += cluster_.Fit(basis, n, i);
      }
    }
    return {cost.top * cluster_.Tasks(n), cost.bottom * frameworks_[n].weight};
  }

  Fraction Misfit(std::size_t n, std::size_t j) const {
    std::vector<std::pair<Fraction, Fraction>> shares;  // D and F
    for (std::size_t r = 0; r < cluster_.resources(); ++r) {
      if (const Big total = Total(View::kEmpty, r); total > 0)
        shares.push_back(
            {{cluster_.Demand(n, r), total}, {cluster_.Amount(View::kFree, j, r), total}});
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
    for (std::size_t r = 0; r < cluster_.resources(); ++r) {
      for (std::size_t i = 0; i < servers_.size(); ++i) {
        if (cluster_.Demand(n, r) == 0 && cluster_.Amount(View::kEmpty, j, r) > 0 &&
            cluster_.IsActive(i) && cluster_.Amount(View::kEmpty, i, r) == 0)
          return {1};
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
        if (cluster_.Room(n, j) == 0) continue;
        if (!MayAsk(n)) break;
        Fraction value = (this->*measure)(n, j);
        if (best && !(value < lowest)) continue;
        best = {n, j};
        lowest = std::move(value);
      }
    }
    return best;
  }

  std::optional<Pair> Next(Pair servers) const {
    return tree_.Choose([&](const std::vector<std::size_t>& tier) {
      return Lowest(&PlainFiller::Score, tier, servers);
    });
  }

  void Serve(std::size_t n, std::size_t j) {
    const TaskCounts missing = MissingFromGang(cluster_, n);
    gang_fits_.clear();
    if (missing.empty() || missing == TaskCounts{{n, 1}}) {
      TakeStep(n, j);
    } else {
      StartGang(missing, j);
    }
    if (!missing.empty() && !fill_.member_let_in_at && HasMemberLeftOut(missing))
      fill_.member_let_in_at = fill_.grants.size();
  }

  void TakeStep(std::size_t n, std::size_t j) {
    for (std::int64_t taken = 0; taken < step_ && cluster_.Room(n, j) > 0 && MayAsk(n); ++taken) {
      fill_.grants.push_back(cluster_.Place(n, j));
      gang_fits_.clear();
    }
  }

  void StartGang(const TaskCounts& missing, std::size_t j) {
    const std::optional<Grants> in_order = PlaceGangInOrder(cluster_, missing, j);
    for (const Grant& grant : in_order ? *in_order : Witnessed(missing)) {
      if (!cluster_.PlaceAsGiven(grant)) break;
      fill_.grants.push_back(grant);
    }
    fill_.gang_not_witnessed = !MissingFromGang(cluster_, missing.begin()->first).empty();
    fill_.joint_starts += missing.size() > 1 ? 1 : 0;
    fill_.searches += in_order ? 0 : 1;
  }

  // The witness's next grants, as many as the gang lacks. They make it whole only if all are its
  // own.
  Grants Witnessed(const TaskCounts& missing) const {
    std::size_t end = fill_.grants.size();
    for (const auto& [n, tasks] : missing) end += tasks;
    if (end > witness_.size()) return {};
    return {witness_.begin() + std::ssize(fill_.grants),
            witness_.begin() + static_cast<std::ptrdiff_t>(end)};
  }

  // Whether the gang has a member that had no part in this start, and can take a task now.
  bool HasMemberLeftOut(const TaskCounts& started) const {
    for (const std::size_t n : MembersOfGang(cluster_, started.begin()->first)) {
      if (!started.contains(n) && Lowest(&PlainFiller::Score, {n}, {0, servers_.size()}))
        return true;
    }
    return false;
  }

  // One step, or under round robin one round. Returns whether it placed anything.
  bool Step(std::uint64_t round) {
    const Pair all_servers = {0, servers_.size()};
    if (policy_.choice == Choice::kJoint || policy_.choice == Choice::kBestFit) {
      std::optional<Pair> pair = Next(all_servers);
      if (pair && policy_.choice == Choice::kBestFit) {
        pair = Lowest(&PlainFiller::Misfit, {pair->first}, all_servers);
      }
      if (pair && policy_.choice == Choice::kJoint && cluster_.Tasks(pair->first) == 0)
        pair = Lowest(&PlainFiller::Strands, {pair->first}, all_servers);
      if (pair) Serve(pair->first, pair->second);
      return pair.has_value() && !fill_.gang_not_witnessed;
    }
    std::map<std::uint64_t, std::size_t> order;
    for (std::size_t j = 0; j < servers_.size(); ++j) {
      order[SplitMix(SplitMix(SplitMix(seed_) + round) ^ Fnv1a(servers_[j].name))] = j;
    }
    bool placed = false;
    for (const auto& [draw, j] : order) {
      const std::optional<Pair> pair = Next({j, j + 1});
      if (pair) Serve(pair->first, j);
      if (fill_.gang_not_witnessed) return false;
      placed |= pair.has_value();
    }
    return placed;
  }

  const std::vector<Server>& servers_;
  const std::vector<Framework>& frameworks_;
  const Grants& witness_;
  Policy policy_;
  std::int64_t step_;
  std::uint64_t seed_;
  PlainCluster cluster_;
  PlainTree tree_;
  mutable std::map<TaskCounts, bool> gang_fits_;
  PlainFill fill_;
};

}  // namespace

std::ostream& operator<<(std::ostream& out, const Grant& grant) {
  out << grant.framework << " on " << grant.server;
  for (const auto& [resource, cards] : grant.devices) {
    for (const int card : cards) out << " " << resource << "=" << card;
  }
  return out;
}

PlainFill FillPlainly(const ClusterSpec& spec, const Grants& running, const FillOptions& options,
                      const Waits& waits, const Grants& witness) {
  const ClusterSpec sorted = InOrderOfName(spec);
  return PlainFiller(sorted, running, options, waits, witness).Run();
}

}  // namespace fairfill::test
