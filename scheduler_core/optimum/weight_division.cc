// Each claim has a least and a most weight, and a parent's amount is shared among its children by
// water filling between those bounds. From the leaves up, a limit lowers the most of the groups
// below it to what they have when it is reached, and a floor raises their least in the same way.
#include "scheduler_core/optimum/weight_division.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/errors.h"

namespace fairfill::optimum {
namespace {

constexpr int kBisections = 60;
// Where guarantees take all of a group's weight, it keeps this part, to take up what is left idle.
constexpr double kTokenWeight = 1e-8;
constexpr double kLeastWeight = 1e-11;  // The solver loses sight of anything less.

void ScaleTo(double total, std::vector<double>& weights) {
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight *= total / sum;
}

double TasksAlone(const Group& group) {
  double tasks = 0;
  for (const Option& option : group.options) tasks += std::min(option.fit, option.limit);
  return group.members * std::min(tasks, group.max_tasks);
}

bool DemandsAny(const Problem& problem, std::size_t g, const std::vector<std::size_t>& quotas) {
  return std::any_of(quotas.begin(), quotas.end(), [&](std::size_t q) {
    return UsePerTask(problem.groups[g], problem.quotas[q]) > 0;
  });
}

}  // namespace

WeightDivision::WeightDivision(const QueueTree& tree, const Problem& problem,
                               std::vector<double> rates)
    : problem_(&problem),
      rates_(std::move(rates)),
      first_group_(tree.nodes().size()),
      claims_(first_group_ + problem.groups.size()),
      usable_floors_(problem.quotas.size()) {
  for (std::size_t g = 0; g < problem.groups.size(); ++g) {
    const Group& group = problem.groups[g];
    ClaimOf(g) = {.weight = group.members * group.weight, .most = TasksAlone(group) / rates_[g]};
    claims_[group.leaf].children.push_back(first_group_ + g);
    for (std::size_t n = group.leaf; n != QueueTree::kRoot; n = tree.nodes()[n].parent) {
      const QueueTree::Node& node = tree.nodes()[n];
      if (claims_[n].groups.empty()) claims_[node.parent].children.push_back(n);
      claims_[n].weight = node.weight;
      claims_[n].groups.push_back(g);
    }
  }
}

absl::StatusOr<WeightDivision> WeightDivision::Make(const QueueTree& tree, const Problem& problem,
                                                    std::vector<double> rates,
                                                    const Cancelled& cancelled) {
  WeightDivision division(tree, problem, std::move(rates));
  std::vector<std::vector<std::size_t>> limits(tree.nodes().size());
  std::vector<std::vector<std::size_t>> floors(tree.nodes().size());
  for (std::size_t q = 0; q < problem.quotas.size(); ++q) {
    (problem.quotas[q].is_floor ? floors : limits)[problem.quotas[q].node].push_back(q);
  }
  for (std::size_t n = tree.nodes().size(); n-- > 0;) {
    FAIRFILL_RETURN_IF_ERROR(CheckCancelled(cancelled));
    division.StopAt(division.claims_[n], limits[n]);
    if (!floors[n].empty()) division.Reserve(division.claims_[n], floors[n]);
  }
  return division;
}

void WeightDivision::SumBounds(Claim& claim) {
  if (claim.children.empty()) return;
  claim.least = claim.most = 0;
  for (std::size_t child : claim.children) {
    SumBounds(claims_[child]);
    claim.least += claims_[child].least;
    claim.most += claims_[child].most;
  }
}

// The lowest amount for each unit of a child's weight at which the children take `amount` or all
// that they can.
double WeightDivision::LevelFor(const Claim& claim, double amount) const {
  std::vector<std::pair<double, double>> bends;  // A level, and how the slope changes there.
  for (std::size_t c : claim.children) {
    const Claim& child = claims_[c];
    bends.emplace_back(child.least / child.weight, child.weight);
    bends.emplace_back(child.most / child.weight, -child.weight);
  }
  std::sort(bends.begin(), bends.end());
  double missing = amount - claim.least;
  double level = 0;
  double slope = 0;
  for (const auto& [next, change] : bends) {
    if (missing <= 0) break;
    if (slope * (next - level) >= missing) return level + missing / slope;
    missing -= slope * (next - level);
    level = next;
    slope += change;
  }
  return level;
}

void WeightDivision::Share(Claim& claim, double amount) {
  claim.amount = std::clamp(amount, claim.least, claim.most);
  if (claim.children.empty()) return;
  const double level = claim.amount == claim.most ? kUnlimited : LevelFor(claim, claim.amount);
  for (std::size_t child : claim.children) Share(claims_[child], level * claims_[child].weight);
}

double WeightDivision::UseOf(const Claim& claim, const Quota& quota) {
  double use = 0;
  for (std::size_t g : claim.groups) {
    use += ClaimOf(g).amount * rates_[g] * UsePerTask(problem_->groups[g], quota);
  }
  return use;
}

// The groups rise together. When a quota is reached, those that count towards it stop.
void WeightDivision::StopAt(Claim& claim, std::vector<std::size_t> quotas) {
  while (!quotas.empty()) {
    const auto passed_at = [&](double amount) {
      Share(claim, amount);
      return std::find_if(quotas.begin(), quotas.end(), [&](std::size_t q) {
        return UseOf(claim, problem_->quotas[q]) > problem_->quotas[q].amount;
      });
    };
    SumBounds(claim);
    double low = claim.least;
    double high = claim.most;
    if (passed_at(high) == quotas.end()) return;
    for (int i = 0; i < kBisections; ++i) {
      const double middle = (low + high) / 2;
      (passed_at(middle) == quotas.end() ? low : high) = middle;
    }
    const auto reached = passed_at(high);
    for (std::size_t g : claim.groups) {
      if (DemandsAny(*problem_, g, {*reached})) ClaimOf(g).most = ClaimOf(g).amount;
    }
    quotas.erase(reached);
  }
}

void WeightDivision::Reserve(Claim& claim, const std::vector<std::size_t>& floors) {
  std::vector<double> mosts;
  mosts.reserve(claim.groups.size());
  for (std::size_t g : claim.groups) mosts.push_back(ClaimOf(g).most);
  StopAt(claim, floors);
  for (std::size_t i = 0; i < mosts.size(); ++i) {
    Claim& group = ClaimOf(claim.groups[i]);
    group.amount = std::exchange(group.most, mosts[i]);
    if (DemandsAny(*problem_, claim.groups[i], floors)) group.least = group.amount;
  }
  for (std::size_t q : floors) {
    const Quota& floor = problem_->quotas[q];
    usable_floors_[q] = std::min(floor.amount, UseOf(claim, floor));
  }
}

std::vector<double> WeightDivision::ShareAll() {
  SumBounds(claims_[QueueTree::kRoot]);
  Share(claims_[QueueTree::kRoot], 1);
  std::vector<double> amounts(problem_->groups.size());
  for (std::size_t g = 0; g < amounts.size(); ++g) amounts[g] = ClaimOf(g).amount;
  return amounts;
}

WeightDivision::Weights WeightDivision::Divide() {
  const std::size_t groups = problem_->groups.size();
  std::vector<double> leasts(groups);
  for (std::size_t g = 0; g < groups; ++g) leasts[g] = std::exchange(ClaimOf(g).least, 0);
  const std::vector<double> unguaranteed = ShareAll();
  for (std::size_t g = 0; g < groups; ++g) ClaimOf(g).least = leasts[g];
  Weights weights = {.used = ShareAll(), .granted = {}};

  // A guarantee of GPUs must not starve work that needs none.
  std::vector<bool> guaranteed(problem_->groups.front().demand.size());
  for (const Quota& quota : problem_->quotas) {
    if (quota.is_floor && quota.resource) guaranteed[*quota.resource] = true;
  }
  for (std::size_t g = 0; g < groups; ++g) {
    bool competes = false;
    for (std::size_t r = 0; r < guaranteed.size(); ++r) {
      competes = competes || (guaranteed[r] && problem_->groups[g].demand[r] > 0);
    }
    weights.used[g] =
        std::max({weights.used[g], unguaranteed[g] * (competes ? kTokenWeight : 1), kLeastWeight});
  }

  weights.granted = weights.used;
  const Claim& root = claims_[QueueTree::kRoot];
  const double level = LevelFor(root, root.amount);
  double total = 0;
  for (std::size_t child : root.children) {
    const Claim& queue = claims_[child];
    total += queue.weight;
    if (queue.amount == 0) continue;
    const double spare = std::max(1.0, level * queue.weight / queue.amount);
    for (std::size_t g : queue.groups) weights.granted[g] *= spare;
  }
  ScaleTo(1, weights.used);
  ScaleTo(total, weights.granted);
  return weights;
}

}  // namespace fairfill::optimum
