#include "scheduler_core/guided/candidates.h"

#include <algorithm>
#include <bit>

namespace fairfill::guided {
namespace {

constexpr std::size_t kSizeClasses = 10;  // Each half the size of the one before.
constexpr std::size_t kShapeClasses = 4;  // By dominant resource.
// Each class is split in two afresh on each call, so that a good candidate which never packs well
// cannot hide the others for ever.
constexpr std::size_t kBuckets = 2;
constexpr std::size_t kClasses = kSizeClasses * kShapeClasses * kBuckets;

std::size_t SizeClass(double part_of_server) {
  constexpr int kExponentOfOne = 1023;
  const auto exponent = static_cast<int>(std::bit_cast<std::uint64_t>(part_of_server) >> 52);
  return std::clamp<int>(kExponentOfOne - 1 - exponent, 0, kSizeClasses - 1);
}

std::size_t Bucket(std::uint64_t framework, std::uint64_t call) {
  constexpr std::uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
  return ((((framework + 1) * (2 * call + 1) * kGoldenRatio) >> 32) * kBuckets) >> 32;
}

}  // namespace

bool CandidatePicker::HasPlace(std::size_t framework, const Packing::Bin& bin) const {
  std::int64_t allowance = packing_.Allowance(framework, bin);
  if (allowance == kMostTasks) return true;
  for (const Holding& holding : bin.tasks) {
    if (holding.framework == framework) allowance -= holding.tasks;
  }
  return allowance > 0;
}

const std::vector<std::size_t>& CandidatePicker::Pick(const Packing::Bin& bin) {
  ++calls_;
  best_by_class_.assign(kClasses, {});
  const Amounts& room = bin.room;
  const KindTarget& kind = *bin.kind;
  for (std::size_t f : packing_.wanting()) {
    const FrameworkTarget& framework = packing_.targets().frameworks[f];
    if (packing_.Wanted(f) == 0 || !kind.admitted_by_rule[framework.rule]) continue;
    double cost = 0;
    double size = 0;
    std::size_t dominant = 0;
    std::size_t r = 0;
    for (; r < room.size() && framework.demand[r] <= room[r]; ++r) {
      const auto amount = static_cast<double>(framework.demand[r]);
      cost += amount * kind.costs[r];
      dominant = amount * kind.parts[r] > size ? r : dominant;
      size = std::max(size, amount * kind.parts[r]);
    }
    if (r < room.size()) continue;
    Candidate& best =
        best_by_class_[(SizeClass(size) * kShapeClasses + dominant % kShapeClasses) * kBuckets +
                       Bucket(f, calls_)];
    if (packing_.MarginalUtility(f) > best.utility_per_cost * cost && HasPlace(f, bin)) {
      best = {.utility_per_cost = packing_.MarginalUtility(f) / cost, .framework = f};
    }
  }
  std::erase_if(best_by_class_,
                [](const Candidate& candidate) { return candidate.utility_per_cost == 0; });
  std::sort(
      best_by_class_.begin(), best_by_class_.end(), [](const Candidate& a, const Candidate& b) {
        return a.utility_per_cost != b.utility_per_cost ? a.utility_per_cost > b.utility_per_cost
                                                        : a.framework < b.framework;
      });
  picked_.clear();
  for (const Candidate& candidate : best_by_class_) picked_.push_back(candidate.framework);
  return picked_;
}

}  // namespace fairfill::guided
