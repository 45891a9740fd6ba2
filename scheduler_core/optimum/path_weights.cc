// A framework that cannot use its weight leaves the rest to its siblings. How much it can use
// depends on the tasks that a unit of weight yields it, and that depends on all the weights. So we
// guess those rates, divide the weight, and measure the rates by a trial solve without any limits,
// in turn. However far that gets, no queue's frameworks have more weight than the queue.
#include "scheduler_core/optimum/path_weights.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "base/errors.h"
#include "scheduler_core/optimum/portable_math.h"
#include "scheduler_core/optimum/size_limits.h"
#include "scheduler_core/optimum/weight_division.h"

namespace fairfill::optimum {
namespace {

constexpr double kSettled = 1e-6;  // The part of all weight that a trial still moves.
// A rate stays within this factor of its guess. That of an idle resource would rise for ever.
constexpr double kRateRange = 1e4;

// Ratios that are this close count as alike in a trial: first the one, and if that leaves too large
// a trial, the other.
constexpr double kFineGrain = 1e-9;
constexpr double kCoarseGrain = 0.05;

// The problem without limits or floors. Groups whose demands have alike proportions are one there,
// since they all get the same resources for each unit of weight.
class Trial {
 public:
  Trial(const Problem& problem, bool is_logarithmic, double grain)
      : unweighted_{.capacity = problem.capacity, .has_many_ties = true}, grain_(grain) {
    const std::vector<double> scales = DominantShareRates(problem);
    const auto rounded = [&](double ratio) { return std::round(Log(ratio) / grain); };
    std::map<std::vector<double>, std::size_t> index_of;
    for (std::size_t g = 0; g < scales.size(); ++g) {
      const Group& group = problem.groups[g];
      std::vector<double> key;
      for (double amount : group.demand) key.push_back(rounded(amount * scales[g]));
      const double unit = is_logarithmic ? group.options.front().coefficient : 1 / scales[g];
      for (const Option& option : group.options) {
        key.insert(key.end(),
                   {static_cast<double>(option.kind), rounded(option.coefficient / unit)});
      }
      const auto [entry, is_new] = index_of.try_emplace(std::move(key), unweighted_.groups.size());
      if (is_new) Add(group);
      const Group& merged = unweighted_.groups[entry->second];
      double tasks = kUnlimited;
      for (std::size_t r = 0; r < group.demand.size(); ++r) {
        if (group.demand[r] > 0) tasks = std::min(tasks, merged.demand[r] / group.demand[r]);
      }
      merged_of_.push_back(entry->second);
      tasks_per_merged_task_.push_back(tasks);
    }
  }

  std::size_t Affordable() const {
    return std::clamp<std::size_t>(kTrialPairs / options_, kFewestTrials, kMostTrials);
  }

  absl::StatusOr<std::vector<double>> Rates(const std::vector<double>& weights,
                                            const Solver& solver) const {
    Problem problem = unweighted_;
    std::vector<double> sums(problem.groups.size());
    for (std::size_t g = 0; g < weights.size(); ++g) sums[merged_of_[g]] += weights[g];
    for (std::size_t m = 0; m < sums.size(); ++m) Weigh(problem.groups[m], sums[m]);
    FAIRFILL_ASSIGN_OR_RETURN(const Solution solution, solver.solve(problem, grain_ / 4));
    std::vector<double> rates;
    rates.reserve(merged_of_.size());
    for (std::size_t g = 0; g < merged_of_.size(); ++g) {
      const std::size_t m = merged_of_[g];
      const std::vector<double>& tasks = solution.allocation[m];
      rates.push_back(std::accumulate(tasks.begin(), tasks.end(), 0.0) / sums[m] *
                      tasks_per_merged_task_[g]);
    }
    return rates;
  }

 private:
  void Add(const Group& group) {
    unweighted_.groups.push_back({.demand = group.demand, .options = group.options});
    for (Option& option : unweighted_.groups.back().options) {
      option.fit *= group.members;
      option.limit = option.fit;
    }
    options_ += group.options.size();
  }

  Problem unweighted_;
  double grain_;
  std::vector<double> tasks_per_merged_task_;
  std::vector<std::size_t> merged_of_;
  std::size_t options_ = 0;
};

double Distance(const std::vector<double>& a, const std::vector<double>& b) {
  double distance = 0;
  for (std::size_t i = 0; i < a.size(); ++i) distance += std::abs(a[i] - b[i]);
  return distance;
}

}  // namespace

std::vector<double> DominantShareRates(const Problem& problem) {
  std::vector<double> totals(problem.capacity.front().size());
  for (const std::vector<double>& capacity : problem.capacity) {
    for (std::size_t r = 0; r < totals.size(); ++r) totals[r] += capacity[r];
  }
  std::vector<double> rates;
  for (const Group& group : problem.groups) {
    double& rate = rates.emplace_back(kUnlimited);
    for (std::size_t r = 0; r < totals.size(); ++r) {
      if (group.demand[r] > 0) rate = std::min(rate, totals[r] / group.demand[r]);
    }
  }
  return rates;
}

absl::StatusOr<std::vector<double>> FindPathWeights(const QueueTree& tree, const Problem& problem,
                                                    const Solver& solver,
                                                    const Cancelled& cancelled) {
  const std::vector<double> guess = DominantShareRates(problem);
  FAIRFILL_ASSIGN_OR_RETURN(auto division, WeightDivision::Make(tree, problem, guess, cancelled));
  WeightDivision::Weights weights = division.Divide();
  Trial trial(problem, solver.is_logarithmic, kFineGrain);
  if (trial.Affordable() < kMostTrials) trial = Trial(problem, solver.is_logarithmic, kCoarseGrain);
  for (std::size_t round = 0; solver.solve && round < trial.Affordable(); ++round) {
    absl::StatusOr<std::vector<double>> rates = trial.Rates(weights.used, solver);
    if (absl::IsCancelled(rates.status())) return rates.status();
    if (!rates.ok()) break;
    for (std::size_t g = 0; g < guess.size(); ++g) {
      (*rates)[g] = std::clamp((*rates)[g], guess[g] / kRateRange, guess[g] * kRateRange);
    }
    FAIRFILL_ASSIGN_OR_RETURN(division, WeightDivision::Make(tree, problem, *rates, cancelled));
    WeightDivision::Weights next = division.Divide();
    if (Distance(next.used, weights.used) < kSettled) break;
    weights = std::move(next);
  }
  for (std::size_t g = 0; g < guess.size(); ++g) weights.granted[g] /= problem.groups[g].members;
  return weights.granted;
}

}  // namespace fairfill::optimum
