#include "scheduler_core/optimum/concave.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/errors.h"
#include "scheduler_core/optimum/dual_bound.h"
#include "scheduler_core/optimum/level_programme.h"
#include "scheduler_core/optimum/max_min.h"
#include "scheduler_core/optimum/utility.h"

namespace fairfill::optimum {
namespace {

constexpr int kSegmentsEachSide = 4;
constexpr double kShrink = 0.25;
constexpr int kMostRounds = 1000;
constexpr int kMostRoundsAtEdge = 40;  // In one tier.

// Stakes as parts of the greatest in a tier.
constexpr double kSettledStake = 1e-4;    // A tier decides the groups above this.
constexpr double kSatisfiedStake = 1e-8;  // And those above this that are at their ceilings.
constexpr double kVisibleStake = 1e-10;   // Below this the solver cannot steer a group.
constexpr double kClippedStake = 1e3;

// Beyond this alpha the optimum is nearer to max-min fairness than to an even split.
constexpr double kNearMaxMin = 2;
// Beyond this alpha the two differ by less than the search can resolve.
constexpr double kAsMaxMin = 1e7;

// A small alpha drives some levels towards zero. Below this part of its reach, a level has arrived.
constexpr double kNegligibleLevel = 1e-9;

// Splits each kind among those who may use it, by weight.
Allocation EvenSplit(const Problem& problem) {
  std::vector<double> weight_on(problem.capacity.size());
  for (const Group& group : problem.groups) {
    for (const Option& option : group.options) {
      weight_on[option.kind] += group.members * group.weight;
    }
  }
  Allocation allocation;
  for (const Group& group : problem.groups) {
    std::vector<double>& tasks = allocation.emplace_back();
    for (const Option& option : group.options) {
      tasks.push_back(option.fit * group.members * group.weight / weight_on[option.kind]);
    }
  }
  MakeFeasible(problem, allocation);
  return allocation;
}

// A feasible allocation in which every group has something. An even split may lie far below a
// floor, so where there are floors, all groups get as great a part of it as the floors leave.
absl::StatusOr<Allocation> EvenStart(const Problem& problem, const Cancelled& cancelled) {
  Allocation even = EvenSplit(problem);
  if (problem.quotas.empty() || !problem.quotas.front().is_floor) return even;
  std::vector<Goal> goals;
  for (std::size_t g = 0; g < even.size(); ++g) {
    const Group& group = problem.groups[g];
    Goal& goal = goals.emplace_back(Goal{.unit = LevelOf(group, even[g]), .pace = 1});
    if (HasFloor(problem, group)) goal.segments = {{.width = kUnlimited}};
  }
  FAIRFILL_ASSIGN_OR_RETURN(LevelAnswer answer, LevelProgramme(problem, cancelled).Maximise(goals));
  return std::move(answer.allocation);
}

// Each round replaces g by its chords within a factor of Exp(radius) of the present levels, and
// solves that linear programme. The radius shrinks once no level runs into its edge.
//
// One programme cannot weigh stakes that are many powers of ten apart. So a tier of rounds settles
// the greatest, and the next tier shares what is left among the others.
class ChordSearch {
 public:
  ChordSearch(const Problem& problem, double alpha, double final_radius, const Cancelled& cancelled,
              Allocation start)
      : problem_(problem),
        alpha_(alpha),
        final_radius_(final_radius),
        programme_(problem, cancelled),
        levels_(LevelsOf(problem, start)),
        settled_(levels_.size()),
        solution_{.allocation = std::move(start), .prices = ZeroPrices(problem)} {}

  absl::StatusOr<Solution> Run() {
    for (int tier = 0; std::count(settled_.begin(), settled_.end(), false) > 0; ++tier) {
      const absl::Status status = SolveTier();
      if (absl::IsCancelled(status) || (!status.ok() && rounds_ == 0)) return status;
      if (tier == 0) {
        solution_.prices = tier_prices_;
      } else {
        MergeTierPrices();
      }
      if (!status.ok() || rounds_ >= kMostRounds) {
        solution_.converged = false;
        break;
      }
      for (std::size_t g = 0; g < levels_.size(); ++g) {
        settled_[g] =
            settled_[g] || stakes_[g] >= kSettledStake || HasVanished(g) || IsSatisfied(g);
      }
    }
    return solution_;
  }

 private:
  absl::Status SolveTier() {
    if (alpha_ == 0) return SolveRound(0).status();
    const double first_radius = std::min(2.0, 3 / alpha_);
    int rounds_at_edge = 0;
    for (double radius = first_radius; radius > final_radius_;) {
      FAIRFILL_ASSIGN_OR_RETURN(const bool at_edge, SolveRound(radius));
      if (!at_edge || ++rounds_at_edge > kMostRoundsAtEdge) radius *= kShrink;
    }
    return absl::OkStatus();
  }

  // Whether a level ran into the edge.
  absl::StatusOr<bool> SolveRound(double radius) {
    const double log_scale = WeighStakes();
    std::vector<Goal> goals(levels_.size());
    for (std::size_t g = 0; g < goals.size(); ++g) goals[g] = GoalOf(g, radius);
    FAIRFILL_ASSIGN_OR_RETURN(LevelAnswer answer, programme_.Maximise(goals));
    ++rounds_;
    const std::vector<double> before =
        std::exchange(levels_, LevelsOf(problem_, answer.allocation));
    solution_.allocation = std::move(answer.allocation);
    tier_prices_ = std::move(answer.prices);
    tier_prices_.log_scale = log_scale;
    for (std::size_t g = 0; g < levels_.size(); ++g) {
      const bool visible = !settled_[g] && stakes_[g] * radius > kVisibleStake;
      if (visible && std::abs(Log(levels_[g] / before[g])) > 0.99 * radius) return true;
    }
    return false;
  }

  bool HasVanished(std::size_t g) const {
    return alpha_ > 0 && alpha_ < 1 && levels_[g] < problem_.groups[g].reach * kNegligibleLevel;
  }

  // Queues give small jobs small stakes, and each would need a later tier only to stay where it is.
  bool IsSatisfied(std::size_t g) const {
    return problem_.has_many_ties && stakes_[g] >= kSatisfiedStake &&
           levels_[g] >= problem_.groups[g].ceiling * (1 - 1e-9);
  }

  double UnitOf(std::size_t g) const {
    return alpha_ == 0 || levels_[g] == 0 ? problem_.groups[g].reach : levels_[g];
  }

  // Sets `stakes_`, and returns the logarithm of their scale. Groups at their ceilings do not set
  // the scale, or for a large alpha each would need a tier of its own.
  double WeighStakes() {
    stakes_.resize(levels_.size());
    double greatest = -kUnlimited;
    double greatest_below_ceiling = -kUnlimited;
    for (std::size_t g = 0; g < levels_.size(); ++g) {
      stakes_[g] = LogStake(problem_.groups[g], UnitOf(g), alpha_);
      if (settled_[g]) continue;
      greatest = std::max(greatest, stakes_[g]);
      if (alpha_ <= 1 || levels_[g] < problem_.groups[g].ceiling * (1 - 1e-7)) {
        greatest_below_ceiling = std::max(greatest_below_ceiling, stakes_[g]);
      }
    }
    const double scale = greatest_below_ceiling == -kUnlimited ? greatest : greatest_below_ceiling;
    for (double& stake : stakes_) stake = std::min(Exp(stake - scale), kClippedStake);
    return scale;
  }

  Goal GoalOf(std::size_t g, double radius) const {
    Goal goal = {.unit = UnitOf(g)};
    goal.segments.resize(alpha_ == 0 ? 1 : 2 * kSegmentsEachSide);
    const double ceiling = problem_.groups[g].ceiling / goal.unit;
    if (settled_[g]) {
      goal.floor = levels_[g] / goal.unit;
      // Rounding may have left it just short of what its queue's floor needs.
      if (HasFloor(problem_, problem_.groups[g])) goal.segments[0].width = kFinestRadius;
    } else if (alpha_ == 0 || levels_[g] == 0) {
      goal.segments[0] = {.width = ceiling, .gain = stakes_[g]};
    } else {
      goal.floor = HasVanished(g) ? 1 : Exp(-radius);
      double from = goal.floor;
      for (int s = 0; s < 2 * kSegmentsEachSide; ++s) {
        const double edge = Exp(radius * (s + 1 - kSegmentsEachSide) / kSegmentsEachSide);
        const double to = std::max(from, std::min(edge, ceiling));
        goal.segments[s] = {.width = to - from,
                            .gain = stakes_[g] * ChordSlope(from, to),
                            .filled = s < kSegmentsEachSide};
        from = to;
      }
    }
    return goal;
  }

  double ChordSlope(double from, double to) const {
    const double span = Log(to / from);
    return Exp(-alpha_ * Log(from)) * ExpSlope((1 - alpha_) * span) / ExpSlope(span);
  }

  // A later tier prices what the earlier ones left free. Its prices for anything else may be
  // arbitrary, which shows in the bound.
  void MergeTierPrices() {
    Prices merged = solution_.prices;
    const double factor = Exp(tier_prices_.log_scale - merged.log_scale);
    const auto raise = [&](std::vector<double>& prices, const std::vector<double>& later) {
      for (std::size_t i = 0; i < prices.size(); ++i) {
        prices[i] = std::max(prices[i], later[i] * factor);
      }
    };
    for (std::size_t kind = 0; kind < merged.resources.size(); ++kind) {
      raise(merged.resources[kind], tier_prices_.resources[kind]);
    }
    raise(merged.max_tasks, tier_prices_.max_tasks);
    raise(merged.quotas, tier_prices_.quotas);
    if (CertifyConcave(problem_, merged, levels_, alpha_).gap <=
        CertifyConcave(problem_, solution_.prices, levels_, alpha_).gap + 1e-9) {
      solution_.prices = std::move(merged);
    }
  }

  const Problem& problem_;
  const double alpha_;
  const double final_radius_;
  LevelProgramme programme_;
  std::vector<double> levels_;
  std::vector<bool> settled_;
  std::vector<double> stakes_;
  Solution solution_;
  Prices tier_prices_;
  int rounds_ = 0;
};

}  // namespace

absl::StatusOr<Solution> SolveConcave(const Problem& problem, double alpha,
                                      const Cancelled& cancelled, double final_radius) {
  if (alpha == 0)
    return ChordSearch(problem, alpha, final_radius, cancelled, EvenSplit(problem)).Run();
  if (alpha <= kNearMaxMin) {
    FAIRFILL_ASSIGN_OR_RETURN(Allocation start, EvenStart(problem, cancelled));
    return ChordSearch(problem, alpha, final_radius, cancelled, std::move(start)).Run();
  }
  FAIRFILL_ASSIGN_OR_RETURN(Solution start, SolveMaxMin(problem, cancelled));
  if (alpha > kAsMaxMin) {
    start.prices = ZeroPrices(problem);
    return start;
  }
  return ChordSearch(problem, alpha, final_radius, cancelled, std::move(start.allocation)).Run();
}

}  // namespace fairfill::optimum
