#include "scheduler_core/optimum/max_min.h"

#include <algorithm>
#include <numeric>

#include "base/errors.h"
#include "scheduler_core/optimum/level_programme.h"
#include "scheduler_core/optimum/limit_levels.h"
#include "scheduler_core/optimum/portable_math.h"

namespace fairfill::optimum {
namespace {

constexpr double kReached = 1 - 1e-8;
// The goal prices of the rising groups sum to 1. A blocked group below this is found next round.
constexpr double kBlockedPrice = 1e-7;

// A level at which the group must stop. Where that is for want of capacity it lies out of reach, so
// that the capacity gets its price.
double TopOf(const Group& group) { return std::min(group.ceiling, 2 * group.reach); }

class WaterFilling {
 public:
  WaterFilling(const Problem& problem, const Levels& levels)
      : levels_(levels),
        tops_(levels.tops),
        goals_(levels.tops.size()),
        rising_(levels.tops.size()),
        solution_{.prices = ZeroPrices(problem)} {
    std::iota(rising_.begin(), rising_.end(), 0);
    SortRising();
  }

  absl::StatusOr<Solution> Run() {
    // Many groups may stop at their own ceilings, so a round tries to pass `stride` of them.
    std::size_t stride = 1;
    while (!rising_.empty()) {
      stride = std::min(stride, rising_.size());
      const double aim = Top(rising_[stride - 1]);
      for (std::size_t g : rising_) goals_[g] = {.unit = std::min(aim, Top(g)), .pace = 1};
      absl::StatusOr<LevelAnswer> answer = levels_.maximise(goals_);
      if (!answer.ok()) return GiveUp(answer.status());
      if (answer->progress >= kReached) {
        Settle(*answer, [&](std::size_t g) { return Top(g) <= aim; });
        stride *= 2;
      } else if (Top(rising_.front()) < aim) {
        stride /= 2;
      } else {
        SettleBlocked(*answer, aim);
      }
    }
    return solution_;
  }

 private:
  double Top(std::size_t g) const { return tops_[g]; }

  void SortRising() {
    std::stable_sort(rising_.begin(), rising_.end(),
                     [&](std::size_t a, std::size_t b) { return Top(a) < Top(b); });
  }

  // Only after the first level that is blocked, which must get its prices.
  void Foresee(double reached) {
    std::vector<double> tops = levels_.read(solution_.allocation);
    for (std::size_t g : rising_) tops[g] = levels_.tops[g];
    levels_.foresee(tops);
    for (std::size_t g : rising_) tops_[g] = std::min(std::max(tops[g], reached), levels_.tops[g]);
    SortRising();
  }

  absl::StatusOr<Solution> GiveUp(const absl::Status& failure) {
    if (absl::IsCancelled(failure) || solution_.allocation.empty()) return failure;
    solution_.converged = false;
    return solution_;
  }

  void SettleBlocked(const LevelAnswer& answer, double aim) {
    if (!priced_) {
      solution_.prices = answer.prices;
      solution_.prices.log_scale = Log(aim);
      priced_ = true;
    }
    double highest = -kUnlimited;
    for (std::size_t g : rising_) highest = std::max(highest, answer.goal_prices[g]);
    const double threshold = std::min(highest, kBlockedPrice);
    Settle(answer, [&](std::size_t g) { return answer.goal_prices[g] >= threshold; });
    if (levels_.foresee) Foresee(aim * answer.progress);
  }

  void Settle(const LevelAnswer& answer, const std::function<bool(std::size_t)>& stops) {
    solution_.allocation = answer.allocation;
    // Floors come from a feasible allocation, so rounding cannot make a later round infeasible.
    const std::vector<double> levels = levels_.read(answer.allocation);
    for (std::size_t g = 0; g < levels.size(); ++g) {
      goals_[g] = {.unit = levels[g] > 0 ? levels[g] : Top(g), .floor = levels[g] > 0 ? 1.0 : 0.0};
    }
    std::erase_if(rising_, stops);
  }

  const Levels& levels_;
  std::vector<double> tops_;
  std::vector<Goal> goals_;
  std::vector<std::size_t> rising_;  // By ascending top.
  Solution solution_;
  bool priced_ = false;
};

}  // namespace

absl::StatusOr<Solution> RaiseTogether(const Problem& problem, const Levels& levels) {
  return WaterFilling(problem, levels).Run();
}

absl::StatusOr<Solution> SolveMaxMin(const Problem& problem, const Cancelled& cancelled) {
  LevelProgramme programme(problem, cancelled);
  std::vector<double> tops(problem.groups.size());
  std::transform(problem.groups.begin(), problem.groups.end(), tops.begin(), TopOf);
  const auto maximise = [&](std::vector<Goal> goals) {
    for (std::size_t g = 0; g < goals.size(); ++g) {
      // A floor may hold a group above the common level.
      if (HasFloor(problem, problem.groups[g])) goals[g].segments = {{.width = kUnlimited}};
    }
    return programme.Maximise(goals);
  };
  const auto read = [&](const Allocation& allocation) { return LevelsOf(problem, allocation); };
  Levels levels = {.tops = tops, .maximise = maximise, .read = read};
  if (!problem.quotas.empty()) {
    levels.foresee = [&](std::vector<double>& foreseen) { LowerToQueueLimits(problem, foreseen); };
  }
  return RaiseTogether(problem, levels);
}

}  // namespace fairfill::optimum
