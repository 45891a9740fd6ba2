#include "scheduler_core/cluster/demand_mix.h"

#include <algorithm>
#include <bit>
#include <limits>

#include "absl/strings/str_cat.h"
#include "base/stable_hash.h"
#include "scheduler_core/model/placement_rule.h"

namespace fairfill {
namespace {

// Weights halve after two requests for each server. A larger cluster runs more jobs at once, and
// the work that follows each published copy grows with the servers too.
constexpr std::int64_t kAsksPerServer = 2;
constexpr std::int64_t kLeastAsksPerHalving = 128;

// A copy is published when a quarter of the weight is new. A request does not wait for that while
// the mix is small, or if it brings a new kind that is not a negligible part of it.
constexpr std::int64_t kUnpublishedPart = 4;
constexpr std::int64_t kNotablePart = 64;

// Twentieths up to 1, where a small difference decides what can share a device, and then two
// ranges for each power of two.
std::int64_t RangeOf(Milli amount) {
  constexpr Milli kTwentieth = kMilliPerUnit / 20;
  if (amount <= kMilliPerUnit) return -(amount + kTwentieth - 1) / kTwentieth;
  const auto below = static_cast<std::uint64_t>(amount - 1);
  const int bits = std::bit_width(below);
  return 2 * bits + static_cast<int>((below >> (bits - 2)) & 1U);
}

std::int64_t WeightOfTasks(std::int64_t tasks) {
  return std::min(tasks, DemandMix::kMostTasksCounted) * DemandMix::kWeightOfTask;
}

std::shared_ptr<const Framework> WithinSizeLimit(std::shared_ptr<const Framework> framework) {
  if (PlacementRule::KeyOf(*framework).size() <= DemandMix::kMostRuleBytes) return framework;
  return std::make_shared<const Framework>(Framework{framework->name, framework->demand});
}

}  // namespace

std::uint64_t DemandMix::KeyOf(const Resources& demand) {
  std::string text;
  for (const auto& [name, amount] : demand)
    absl::StrAppend(&text, name, "\1", RangeOf(amount), "\1");
  return StableHash(text);
}

std::uint64_t DemandMix::KeyOf(const Framework& framework) {
  return KeyOf(framework.demand) ^ StableHash(PlacementRule::KeyOf(framework));
}

DemandMix::Undo DemandMix::Learn(std::shared_ptr<const Framework> framework, std::int64_t tasks,
                                 std::size_t servers, WaitingTasks waiting) {
  framework = WithinSizeLimit(std::move(framework));
  const std::uint64_t key = KeyOf(*framework);
  const std::int64_t weight = WeightOfTasks(tasks);
  Undo undo = {progress_, 0, {}, {}};
  const std::int64_t asks_per_halving =
      std::max(kLeastAsksPerHalving, kAsksPerServer * static_cast<std::int64_t>(servers));
  if (++progress_.asks >= asks_per_halving) {
    undo.before_halving = recent_;
    Halve(waiting);
  }

  undo.index = PlaceFor(key);
  if (undo.index == recent_.size()) {
    recent_.emplace_back();
  } else {
    undo.kind = recent_[undo.index];
  }
  Kind& kind = recent_[undo.index];
  // The example stays for as long as it waits, so that Halve can see that the kind is still wanted.
  if (!kind.example || kind.key != key || waiting(*kind.example) == 0) {
    kind.example = std::move(framework);
  }
  kind.key = key;
  kind.weight += weight;

  progress_.unpublished_weight += weight;
  if (IsWorthPublishing(key, weight)) {
    progress_.published = std::make_shared<const Kinds>(recent_);
    progress_.unpublished_weight = 0;
  }
  return undo;
}

void DemandMix::Revert(const Undo& undo) {
  progress_ = undo.progress;
  if (!undo.before_halving.empty()) {
    recent_ = undo.before_halving;
  } else if (undo.kind) {
    recent_[undo.index] = *undo.kind;
  } else {
    recent_.pop_back();
  }
}

// In a full table a new kind takes over the lightest one and its weight, as in the Space-Saving
// algorithm of Metwally et al. So a frequent kind always gains a place.
std::size_t DemandMix::PlaceFor(std::uint64_t key) const {
  std::size_t lightest = 0;
  std::int64_t least_weight = std::numeric_limits<std::int64_t>::max();
  for (std::size_t i = 0; i < recent_.size(); ++i) {
    if (recent_[i].key == key) return i;
    if (recent_[i].weight >= least_weight) [[likely]]
      continue;
    least_weight = recent_[i].weight;
    lightest = i;
  }
  return recent_.size() < kMostKinds ? recent_.size() : lightest;
}

void DemandMix::Halve(WaitingTasks waiting) {
  for (Kind& kind : recent_) {
    kind.weight = std::max(kind.weight / 2, WeightOfTasks(waiting(*kind.example)));
  }
  std::erase_if(recent_, [](const Kind& kind) { return kind.weight == 0; });
  progress_.asks = 0;
}

bool DemandMix::IsWorthPublishing(std::uint64_t key, std::int64_t weight) const {
  std::int64_t total = 0;
  for (const Kind& kind : recent_) total += kind.weight;
  if (progress_.unpublished_weight * kUnpublishedPart >= total) return true;
  if (weight * kNotablePart < total) return false;
  return total <= kNotablePart * kWeightOfTask ||
         std::none_of(published()->begin(), published()->end(),
                      [key](const Kind& kind) { return kind.key == key; });
}

}  // namespace fairfill
