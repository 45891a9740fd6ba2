#include "scheduler_core/order/fair_shares.h"

#include <algorithm>

namespace fairfill {
namespace {

constexpr double kSolverError = 1e-5;
constexpr double kWellAhead = 1.25;
constexpr double kNearEnough = 0.9;
constexpr std::uint64_t kFixedPointOne = std::uint64_t{1} << 30;

}  // namespace

Ratio FairShares::CostOf(FrameworkSlot slot) const {
  return {static_cast<Wide>(cluster_.framework(slot).weight) * kFixedPointOne,
          static_cast<Wide>(optimal_tasks_[slot] * kFixedPointOne) * kMilliPerUnit};
}

bool FairShares::IsShort(FrameworkSlot receiver, std::int64_t tasks_after) const {
  return static_cast<double>(tasks_after - 1) < kNearEnough * optimal_tasks_[receiver];
}

bool FairShares::MayEvictFor(FrameworkSlot receiver, std::int64_t tasks_after) const {
  return IsShort(receiver, tasks_after) || cluster_.ShapeOf(receiver).members.size() > 1;
}

bool FairShares::MayYield(FrameworkSlot owner, std::int64_t tasks, FrameworkSlot receiver,
                          std::int64_t tasks_after) const {
  if (optimal_tasks_[receiver] == 0) return false;
  const double optimal = optimal_tasks_[owner];
  // What the owner would have at the receiver's ratio, for each task of the receiver.
  const double rate = optimal / optimal_tasks_[receiver];
  const auto after = static_cast<double>(tasks_after);
  if (static_cast<double>(tasks) <= rate * after * (1 + kSolverError)) return false;
  if (cluster_.framework(owner).shape == cluster_.framework(receiver).shape) return true;
  const bool keeps_its_optimum = static_cast<double>(tasks - 1) >= optimal * (1 - kSolverError);
  const bool well_ahead = static_cast<double>(tasks) >= kWellAhead * rate * (after - 1);
  return IsShort(receiver, tasks_after) && (keeps_its_optimum || well_ahead);
}

}  // namespace fairfill
