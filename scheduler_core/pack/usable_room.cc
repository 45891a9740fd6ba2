#include "scheduler_core/pack/usable_room.h"

#include <cmath>

#include "base/vectorized.h"
#include "scheduler_core/pack/supply.h"

namespace fairfill {
namespace {

// The most demands that one server is judged by, which bounds the cost.
constexpr std::size_t kMostDemands = 64;

// A demand that uses no scarce resource, while others do, weighs this much less.
constexpr double kWeightOfPlenty = 1.0 / 32;

// Demands differ, so the key can still be used up where the other resources suffice for fewer
// tasks of one demand. The worth is the mean of two views of how far they stretch.
constexpr float kLenientStretch = 3;
constexpr float kStrictStretch = 1.5F;

constexpr float kEndless = 1e30F;
// So that rounding never makes an exact fit come to less than one task.
constexpr float kOneTask = 1 - 1e-6F;

using Lanes = UsableRoom::Lanes;
constexpr std::size_t kLanes = UsableRoom::kLanes;

// For each demand, how many tasks the usable part of one resource comes to.
Lanes TasksOf(const Supply& supply, const UsableRoom::Needs& needs) {
  Lanes tasks;
  tasks.fill(static_cast<float>(supply.whole()));
  // These sums are exact, so the order of the units does not matter.
  for (const Milli amount : supply.parts()) {
    const auto part = static_cast<float>(amount);
    for (std::size_t i = 0; i < kLanes; ++i) tasks[i] += part >= needs.amount[i] ? part : 0;
  }
  const Lanes& per_amount = supply.in_units() ? needs.per_amount_on_units : needs.per_amount;
  for (std::size_t i = 0; i < kLanes; ++i) tasks[i] *= per_amount[i];
  return tasks;
}

float Least(float a, float b) { return a < b ? a : b; }

FAIRFILL_VECTORIZED float SumWorth(const std::vector<UsableRoom::Block>& blocks,
                                   const Supply* supplies) {
  Lanes sums = {};
  for (const UsableRoom::Block& block : blocks) {
    Lanes by_key;
    Lanes by_others;
    by_key.fill(kEndless);
    by_others.fill(kEndless);
    for (std::size_t r = 0; r < block.needs.size(); ++r) {
      const UsableRoom::Needs& needs = block.needs[r];
      const Lanes tasks = TasksOf(supplies[r], needs);
      for (std::size_t i = 0; i < kLanes; ++i) {
        by_key[i] = Least(by_key[i], tasks[i] + needs.unless_key[i]);
        by_others[i] = Least(by_others[i], tasks[i] + needs.unless_other[i]);
      }
    }
    for (std::size_t i = 0; i < kLanes; ++i) {
      const float worth = (Least(by_key[i], by_others[i] * kLenientStretch) +
                           Least(by_key[i], by_others[i] * kStrictStretch)) *
                          block.weight[i];
      sums[i] += Least(by_key[i], by_others[i]) >= kOneTask ? worth : 0;
    }
  }
  for (std::size_t half = kLanes / 2; half > 0; half /= 2) {
    for (std::size_t i = 0; i < half; ++i) sums[i] += sums[i + half];
  }
  return sums[0] / 2;
}

}  // namespace

UsableRoom::UsableRoom(const Cluster& cluster, const ExpectedDemands& expected)
    : expected_(expected), blocks_(expected.groups().size()) {
  ListResources(cluster);
  WeighDemands();
}

void UsableRoom::ListResources(const Cluster& cluster) {
  for (const auto& [name, slot] : cluster.resources().in_order()) {
    if (cluster.total_capacity()[slot] == 0) continue;
    Resource resource = {slot, static_cast<double>(cluster.total_capacity()[slot]),
                         expected_.IsScarce(slot)};
    for (const ExpectedDemands::Entry& entry : expected_.entries()) {
      resource.demanded += static_cast<double>(entry.weight) *
                           static_cast<double>(AmountOf(entry.demand, slot)) / resource.total;
    }
    resources_.push_back(resource);
    if (resource.demanded > 0) demanded_.push_back(slot);
  }
}

void UsableRoom::WeighDemands() {
  std::vector<Resource> keys = resources_;
  std::erase_if(keys, [](const Resource& resource) { return resource.demanded == 0; });
  std::stable_sort(keys.begin(), keys.end(), [](const Resource& a, const Resource& b) {
    return std::pair(a.scarce, a.demanded) > std::pair(b.scarce, b.demanded);
  });
  double sum = 0;
  for (const ExpectedDemands::Entry& entry : expected_.entries()) {
    const auto key = std::find_if(keys.begin(), keys.end(), [&](const Resource& resource) {
      return AmountOf(entry.demand, resource.slot) > 0;
    });
    MilliTotal allowed = 0;
    for (std::uint32_t group = 0; group < expected_.groups().size(); ++group) {
      if (expected_.MayRun(entry, group)) allowed += expected_.groups()[group].capacity[key->slot];
    }
    // A task counts as its size to the power 3/4. In full proportion, the few that take whole
    // servers would drown out the many that fill the gaps. One that may use only a part of the
    // cluster counts a little more, by that part to the power -1/8. Unlike pow, sqrt is exact.
    const double size = static_cast<double>(AmountOf(entry.demand, key->slot)) / key->total;
    const double confinement = key->total / static_cast<double>(allowed);
    double weight = static_cast<double>(entry.weight) *
                    std::sqrt(size * std::sqrt(size * std::sqrt(confinement)));
    if (!key->scarce && key != keys.begin()) weight *= kWeightOfPlenty;
    demands_.push_back({&entry, key->slot, weight});
    sum += weight;
  }
  for (Valued& demand : demands_) demand.weight /= sum;
  std::stable_sort(demands_.begin(), demands_.end(),
                   [](const Valued& a, const Valued& b) { return a.weight > b.weight; });
}

// Within a group, demands that differ only in their constraints are one.
std::vector<UsableRoom::Valued> UsableRoom::HeaviestIn(std::uint32_t group) const {
  std::vector<Valued> heaviest;
  absl::flat_hash_map<std::uint64_t, std::size_t> positions;
  for (const Valued& demand : demands_) {
    if (!expected_.MayRun(*demand.entry, group)) continue;
    const auto [position, is_new] = positions.emplace(demand.entry->similarity, heaviest.size());
    if (is_new) {
      heaviest.push_back(demand);
    } else {
      heaviest[position->second].weight += demand.weight;
    }
  }
  std::stable_sort(heaviest.begin(), heaviest.end(),
                   [](const Valued& a, const Valued& b) { return a.weight > b.weight; });
  heaviest.resize(std::min(heaviest.size(), kMostDemands));
  return heaviest;
}

std::vector<UsableRoom::Block> UsableRoom::LayOut(const std::vector<Valued>& demands) const {
  std::vector<Block> blocks((demands.size() + kLanes - 1) / kLanes,
                            {{}, std::vector<Needs>(demanded_.size())});
  for (std::size_t i = 0; i < demands.size(); ++i) {
    Block& block = blocks[i / kLanes];
    const std::size_t lane = i % kLanes;
    block.weight[lane] = static_cast<float>(demands[i].weight);
    for (std::size_t r = 0; r < demanded_.size(); ++r) {
      const Milli amount = AmountOf(demands[i].entry->demand, demanded_[r]);
      const bool is_key = demanded_[r] == demands[i].key;
      Needs& needs = block.needs[r];
      needs.amount[lane] = static_cast<float>(amount);
      needs.per_amount[lane] = amount > 0 ? 1 / needs.amount[lane] : 0;
      needs.per_amount_on_units[lane] = Supply::SuitsUnits(amount) ? needs.per_amount[lane] : 0;
      needs.unless_key[lane] = is_key ? 0 : kEndless;
      needs.unless_other[lane] = amount > 0 && !is_key ? 0 : kEndless;
    }
  }
  return blocks;
}

float UsableRoom::Of(const Room& room, std::uint32_t group) {
  std::optional<std::vector<Block>>& blocks = blocks_[group];
  if (!blocks) blocks = LayOut(HeaviestIn(group));
  absl::InlinedVector<Supply, 4> supplies;
  for (const ResourceSlot resource : demanded_) supplies.emplace_back(room, resource);
  return SumWorth(*blocks, supplies.data());
}

}  // namespace fairfill
