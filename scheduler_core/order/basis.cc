#include "scheduler_core/order/basis.h"

#include <cmath>

namespace fairfill {

Basis::Sums& Basis::SumsOf(ShapeSlot shape) {
  if (server_epoch_ != cluster_.server_epoch()) {
    sums_.clear();
    kinds_.clear();
    counted_.clear();
    kind_of_.assign(cluster_.servers().slot_count(), kNoSlot);
    absl::flat_hash_map<Room, ServerSlot> first_of_kind;
    for (const auto& [name, slot] : cluster_.servers().in_order()) {
      if (!cluster_.server(slot).active) continue;
      // Free room changes all the time, so there each server is a kind of its own.
      kind_of_[slot] = residual_ ? slot : first_of_kind.try_emplace(On(slot), slot).first->second;
    }
    for (ServerSlot slot = 0; residual_ && slot < kind_of_.size(); ++slot) {
      counted_.push_back(On(slot));
    }
  }
  server_epoch_ = cluster_.server_epoch();
  if (shape >= sums_.size()) sums_.resize(cluster_.shapes().slot_count());
  const std::uint64_t serial = cluster_.shapes()[shape].serial;
  if (sums_[shape].serial != serial) sums_[shape] = {.serial = serial};
  return sums_[shape];
}

const Basis::Kinds& Basis::KindsFor(const ShapeEntry& shape, Where where) {
  const bool everywhere = where == Where::kEverywhere;
  constexpr std::size_t kMostCachedRules = 256;
  if (kinds_.size() > kMostCachedRules) kinds_.clear();
  const auto [found, is_new] = kinds_.try_emplace(
      everywhere ? 0 : cluster_.shapes().eligibility().RevisionOf(shape.rule_mask));
  Kinds& kinds = found->second;
  if (!is_new) return kinds;
  std::vector<std::int64_t> counts(kind_of_.size());
  for (const auto& [name, slot] : cluster_.servers().in_order()) {
    if (kind_of_[slot] == kNoSlot) continue;
    if (!everywhere && !cluster_.shapes().eligibility().Allows(shape.rule_mask, slot)) continue;
    if (counts[kind_of_[slot]]++ == 0) kinds.emplace_back(kind_of_[slot], 0);
  }
  for (auto& [slot, count] : kinds) count = counts[slot];
  return kinds;
}

Wide Basis::WholeTasks(ShapeSlot shape, Where where) {
  std::optional<Wide>& sum = SumsOf(shape).whole_tasks[static_cast<int>(where)];
  if (sum) return *sum;
  sum = 0;
  for (const auto& [slot, count] : KindsFor(cluster_.shapes()[shape], where)) {
    const Room& room = residual_ ? counted_[slot] : On(slot);
    *sum += static_cast<Wide>(room.TasksThatFit(DemandOf(shape))) * count;
  }
  return *sum;
}

double Basis::SumOfLargestFractions(ShapeSlot shape) {
  std::optional<double>& sum = SumsOf(shape).largest_fractions;
  if (sum) return *sum;
  sum = 0;
  for (const auto& [slot, count] : KindsFor(cluster_.shapes()[shape], Where::kWhereItMayRun)) {
    const double fraction = ToDouble(LargestFraction(DemandOf(shape), On(slot).amounts()));
    if (std::isfinite(fraction)) *sum += fraction * static_cast<double>(count);
  }
  return *sum;
}

void Basis::Refresh(ServerSlot slot) {
  if (counted_.empty() || server_epoch_ != cluster_.server_epoch()) return;
  for (ShapeSlot s = 0; s < sums_.size(); ++s) {
    const ShapeEntry& shape = cluster_.shapes()[s];
    if (sums_[s].serial != shape.serial || shape.serial == 0) continue;
    const std::int64_t change =
        On(slot).TasksThatFit(shape.demand) - counted_[slot].TasksThatFit(shape.demand);
    auto& [everywhere, where_it_may_run] = sums_[s].whole_tasks;
    if (everywhere) *everywhere += change;
    if (where_it_may_run && cluster_.shapes().eligibility().Allows(shape.rule_mask, slot)) {
      *where_it_may_run += change;
    }
  }
  counted_[slot] = On(slot);
}

}  // namespace fairfill
