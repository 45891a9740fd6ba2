#include "scheduler_core/guided/shortlist.h"

#include <algorithm>
#include <bit>

namespace fairfill::guided {
namespace {

constexpr std::size_t kSizeClasses = 10;  // Each half the size of the one before.
constexpr std::size_t kShapeClasses = 4;  // By dominant resource.
// Each class is split in two afresh on each call, so that a good bargain which never packs well
// cannot hide the others for ever.
constexpr std::size_t kLots = 2;
constexpr std::size_t kClasses = kSizeClasses * kShapeClasses * kLots;

std::size_t SizeClass(double part_of_server) {
  constexpr int kExponentOfOne = 1023;
  const auto exponent = static_cast<int>(std::bit_cast<std::uint64_t>(part_of_server) >> 52);
  return std::clamp<int>(kExponentOfOne - 1 - exponent, 0, kSizeClasses - 1);
}

std::size_t Lot(std::uint64_t framework, std::uint64_t call) {
  constexpr std::uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
  return ((((framework + 1) * (2 * call + 1) * kGoldenRatio) >> 32) * kLots) >> 32;
}

}  // namespace

bool Shortlist::HasPlace(std::size_t framework, const Draft::Bin& bin) const {
  std::int64_t allowance = draft_.Allowance(framework, bin);
  if (allowance == kMostTasks) return true;
  for (const Holding& holding : bin.tasks) {
    if (holding.framework == framework) allowance -= holding.tasks;
  }
  return allowance > 0;
}

const std::vector<std::size_t>& Shortlist::Pick(const Draft::Bin& bin) {
  ++calls_;
  best_by_class_.assign(kClasses, {});
  const Amounts& room = bin.room;
  const KindTarget& kind = *bin.kind;
  for (std::size_t f : draft_.wanting()) {
    const FrameworkTarget& framework = draft_.targets().frameworks[f];
    if (draft_.Wanted(f) == 0 || !kind.admitted_by_rule[framework.rule]) continue;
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
    Offer& best =
        best_by_class_[(SizeClass(size) * kShapeClasses + dominant % kShapeClasses) * kLots +
                       Lot(f, calls_)];
    if (draft_.NextWorth(f) > best.bargain * cost && HasPlace(f, bin)) {
      best = {.bargain = draft_.NextWorth(f) / cost, .framework = f};
    }
  }
  std::erase_if(best_by_class_, [](const Offer& offer) { return offer.bargain == 0; });
  std::sort(best_by_class_.begin(), best_by_class_.end(), [](const Offer& a, const Offer& b) {
    return a.bargain != b.bargain ? a.bargain > b.bargain : a.framework < b.framework;
  });
  picked_.clear();
  for (const Offer& offer : best_by_class_) picked_.push_back(offer.framework);
  return picked_;
}

}  // namespace fairfill::guided
