#include "scheduler_core/optimum/dual_bound.h"

#include <algorithm>

#include "scheduler_core/optimum/utility.h"

namespace fairfill::optimum {
namespace {

// The least that a group must pay to reach each level, were it free to buy at the given prices.
class CostCurve {
 public:
  CostCurve(const Problem& problem, const Prices& prices, std::size_t g) {
    const Group& group = problem.groups[g];
    double cost_anywhere = prices.max_tasks[g];
    for (std::size_t q : group.quotas) {
      const Quota& quota = problem.quotas[q];
      cost_anywhere += (quota.is_floor ? -1 : 1) * prices.quotas[q] * UsePerTask(group, quota);
    }
    for (const Option& option : group.options) {
      double task_cost = cost_anywhere;
      for (std::size_t r = 0; r < group.demand.size(); ++r) {
        task_cost += group.demand[r] * prices.resources[option.kind][r];
      }
      offers_.emplace_back(group.members * task_cost / option.coefficient,
                           std::min(option.fit, option.limit) * option.coefficient);
    }
    std::sort(offers_.begin(), offers_.end());
  }

  double CostOf(double level) const {
    double cost = 0;
    for (const auto& [price, amount] : offers_) {
      const double bought = std::min(level, amount);
      cost += price * bought;
      level -= bought;
    }
    return cost;
  }

  // The level that it is paid to take, by the prices of floors.
  double PaidLevel() const {
    double level = 0;
    for (const auto& [price, amount] : offers_) level += price < 0 ? amount : 0;
    return level;
  }

  // The level reached by buying each offer up to the level that is worth its price.
  double Buy(const std::function<double(double)>& level_worth) const {
    double level = 0;
    for (const auto& [price, amount] : offers_) {
      level = std::clamp(price > 0 ? level_worth(price) : kUnlimited, level, level + amount);
    }
    return level;
  }

 private:
  std::vector<std::pair<double, double>> offers_;  // Price and amount of level, cheapest first.
};

// What all capacity and all allowances are worth, less what the floors pay out.
double WorthOf(const Problem& problem, const Prices& prices) {
  double worth = 0;
  for (std::size_t kind = 0; kind < problem.capacity.size(); ++kind) {
    for (std::size_t r = 0; r < problem.capacity[kind].size(); ++r) {
      worth += problem.capacity[kind][r] * prices.resources[kind][r];
    }
  }
  for (std::size_t g = 0; g < problem.groups.size(); ++g) {
    const Group& group = problem.groups[g];
    if (prices.max_tasks[g] > 0) worth += prices.max_tasks[g] * group.max_tasks * group.members;
  }
  for (std::size_t q = 0; q < problem.quotas.size(); ++q) {
    const Quota& quota = problem.quotas[q];
    // The subtraction may cancel most digits, so it errs on the safe side.
    worth += (quota.is_floor ? 1e-11 - 1 : 1) * prices.quotas[q] * quota.amount;
  }
  return worth;
}

// The level at which the group's term, less the cost, is greatest.
double BestLevel(const Group& group, const CostCurve& curve, double log_scale, double alpha) {
  const double log_weight = Log(group.members * group.weight) - log_scale;
  return std::min(group.reach, curve.Buy([&](double price) {
    const double log_bargain = log_weight - Log(price);
    if (alpha == 0) return log_bargain > 0 ? kUnlimited : 0;
    return Exp(log_bargain / alpha);
  }));
}

}  // namespace

Certificate CertifyConcave(const Problem& problem, const Prices& prices,
                           const std::vector<double>& levels, double alpha) {
  if (levels.empty()) return {};
  double log_scale = -kUnlimited;
  for (std::size_t g = 0; g < levels.size(); ++g) {
    log_scale = std::max(log_scale, LogStake(problem.groups[g], levels[g], alpha));
  }
  // Sums are in units of Exp(log_scale).
  const double price_unit = Exp(prices.log_scale - log_scale);
  double excess = WorthOf(problem, prices) * price_unit;
  double stakes = 0;
  double logarithms = 0;
  for (std::size_t g = 0; g < levels.size(); ++g) {
    const Group& group = problem.groups[g];
    const CostCurve curve(problem, prices, g);
    const double best = BestLevel(group, curve, prices.log_scale, alpha);
    const double stake = Exp(LogStake(group, levels[g], alpha) - log_scale);
    const double best_stake = Exp(LogStake(group, best, alpha) - log_scale);
    // Measured from the end with the greater stake, the gain cannot overflow.
    const double log_factor = Log(best) - Log(levels[g]);
    excess += (1 - alpha) * log_factor <= 0 ? stake * GainInStakes(log_factor, alpha)
                                            : -best_stake * GainInStakes(-log_factor, alpha);
    excess -= curve.CostOf(best) * price_unit;
    stakes += stake;
    logarithms += stake * Log(levels[g]);
  }
  excess = std::max(excess, 0.0);
  const double value = alpha == 1 ? logarithms : stakes / (1 - alpha);
  const auto unscaled = [&](double x) { return std::clamp(x * Exp(log_scale), -1e300, 1e300); };
  return {.value = unscaled(value), .bound = unscaled(value + excess), .gap = excess / stakes};
}

Certificate CertifyMaxMin(const Problem& problem, const Prices& prices,
                          const std::vector<double>& levels) {
  if (levels.empty()) return {};
  std::vector<CostCurve> curves;
  double bound = 0;
  for (std::size_t g = 0; g < levels.size(); ++g) {
    curves.emplace_back(problem, prices, g);
    bound = std::max(bound, problem.groups[g].reach);
  }
  for (const Group& group : problem.groups) {
    if (group.reach < group.ceiling) bound = std::min(bound, group.reach);
  }
  // A common level that costs more than everything is worth cannot be reached.
  const double worth = WorthOf(problem, prices) * (1 + 1e-12);
  double affordable = 0;
  while (bound - affordable > bound * 1e-13) {
    const double level = (affordable + bound) / 2;
    double cost = 0;
    for (std::size_t g = 0; g < levels.size(); ++g) {
      const double bought = std::max(level, curves[g].PaidLevel());
      cost += curves[g].CostOf(std::min(bought, problem.groups[g].ceiling));
    }
    (cost > worth ? bound : affordable) = level;
  }
  double reached = 1;
  for (std::size_t g = 0; g < levels.size(); ++g) {
    reached = std::min(reached, levels[g] / std::min(bound, problem.groups[g].ceiling));
  }
  return {.value = bound * reached, .bound = bound, .gap = 1 - reached};
}

}  // namespace fairfill::optimum
