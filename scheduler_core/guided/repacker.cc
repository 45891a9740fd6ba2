#include "scheduler_core/guided/repacker.h"

#include <algorithm>
#include <cmath>

namespace fairfill::guided {
namespace {

constexpr std::size_t kForcedPerVisit = 12;
// Tiny tasks move many at a time: up to this part of what the framework has.
constexpr std::int64_t kStepsPerHolding = 16;

bool Fits(const Amounts& demand, const Amounts& room) {
  return std::equal(demand.begin(), demand.end(), room.begin(), std::less_equal<>());
}

}  // namespace

bool Repacker::Improve(Packing::Bin& bin) {
  const std::vector<std::size_t>& candidates = picker_.Pick(bin);
  Load(bin, candidates);
  FillGap();
  for (Item& item : items_) item.kept = item.tasks;
  // The size of a step varies from visit to visit, so that both coarse and fine moves are tried.
  const std::uint64_t halvings = 2 * (visits_++ % 5);
  for (std::size_t i = 0; i < std::min(candidates.size(), kForcedPerVisit); ++i) {
    Item& item = items_[i];
    if (item.tasks == item.most) continue;
    const std::int64_t held = item.elsewhere + item.tasks;
    const std::int64_t missing = static_cast<std::int64_t>(packing_.Target(item.framework)) - held;
    const std::int64_t step = missing > held ? std::min(item.most, missing) * 3 / 4
                                             : std::min(item.most, held) / kStepsPerHolding;
    TryForcing(item, std::clamp<std::int64_t>(step >> halvings, 1, item.most - item.tasks));
  }
  return Store(bin);
}

void Repacker::TopUp(Packing::Bin& bin) {
  std::vector<std::size_t> frameworks;
  for (std::size_t f : packing_.wanting()) {
    const FrameworkTarget& framework = packing_.targets().frameworks[f];
    if (Fits(framework.demand, bin.left) && packing_.Wanted(f) > 0 &&
        bin.kind->admitted_by_rule[framework.rule]) {
      frameworks.push_back(f);
    }
  }
  if (frameworks.empty()) return;
  Load(bin, frameworks);
  FillGap();
  Store(bin);
}

// The items are the candidates, in order, then the others that the packing has here.
void Repacker::Load(const Packing::Bin& bin, const std::vector<std::size_t>& candidates) {
  work_ += static_cast<std::int64_t>(packing_.wanting().size());
  items_.clear();
  for (std::size_t framework : candidates) items_.push_back({.framework = framework});
  for (const Holding& holding : bin.tasks) {
    const std::size_t i =
        std::find(candidates.begin(), candidates.end(), holding.framework) - candidates.begin();
    if (i == candidates.size()) items_.push_back({.framework = holding.framework});
    (i == candidates.size() ? items_.back() : items_[i]).packed = holding.tasks;
  }
  left_ = bin.room;
  inverse_.resize(left_.size());
  for (Item& item : items_) {
    item.demand = &packing_.targets().frameworks[item.framework].demand;
    item.elsewhere = packing_.Tasks(item.framework) - item.packed;
    item.most = std::min({packing_.Wanted(item.framework) + item.packed,
                          packing_.Allowance(item.framework, bin),
                          optimum::WholeTasks(*item.demand, bin.room)});
    Add(item, item.packed);
  }
}

bool Repacker::Store(Packing::Bin& bin) {
  bool changed = false;
  for (const Item& item : items_) {
    packing_.Add(bin, item.framework, item.tasks - item.packed);
    changed = changed || item.tasks != item.packed;
  }
  return changed;
}

void Repacker::Add(Item& item, std::int64_t tasks) {
  item.tasks += tasks;
  for (std::size_t r = 0; r < left_.size(); ++r) left_[r] -= tasks * (*item.demand)[r];
  const std::int64_t total = item.elsewhere + item.tasks;
  item.marginal_utility = packing_.UtilityChange(item.framework, total, total + 1);
  item.last_utility = item.tasks > 0 ? packing_.UtilityChange(item.framework, total - 1, total) : 0;
}

void Repacker::TryForcing(Item& item, std::int64_t tasks) {
  Add(item, tasks);
  DropUntilItFits(item);
  FillGap();
  double gain = 0;
  double turnover = 0;
  for (const Item& other : items_) {
    if (other.tasks == other.kept) continue;
    const double utility = packing_.UtilityChange(other.framework, other.elsewhere + other.kept,
                                                  other.elsewhere + other.tasks);
    gain += utility;
    turnover += std::abs(utility);
  }
  const bool better = gain > turnover * 1e-12;  // More than rounding could explain.
  for (Item& other : items_) {
    if (better) other.kept = other.tasks;
    if (other.tasks != other.kept) Add(other, other.kept - other.tasks);
  }
}

void Repacker::DropUntilItFits(const Item& forced) {
  while (*std::min_element(left_.begin(), left_.end()) < 0) {
    work_ += static_cast<std::int64_t>(items_.size());
    for (std::size_t r = 0; r < left_.size(); ++r) {
      inverse_[r] = left_[r] < 0 ? -1 / static_cast<double>(left_[r]) : 0;
    }
    // The forced item fits alone, so another one holds what is missing.
    Item* victim = nullptr;
    double victim_relief = 0;
    double victim_greatest = 0;
    for (Item& item : items_) {
      if (item.tasks == 0 || &item == &forced) continue;
      double relief = 0;
      double greatest = 0;
      for (std::size_t r = 0; r < left_.size(); ++r) {
        const double part = std::min(1.0, static_cast<double>((*item.demand)[r]) * inverse_[r]);
        relief += part;
        greatest = std::max(greatest, part);
      }
      if (relief == 0) continue;
      if (victim == nullptr || item.last_utility * victim_relief < victim->last_utility * relief) {
        victim = &item;
        victim_relief = relief;
        victim_greatest = greatest;
      }
    }
    // Half of what would clear one resource, so that the choice is made again as utilities change.
    const double half = std::min(0.5 / victim_greatest, static_cast<double>(victim->tasks));
    Add(*victim, -std::max<std::int64_t>(1, static_cast<std::int64_t>(half)));
  }
}

void Repacker::FillGap() {
  fitting_.clear();
  for (Item& item : items_) fitting_.push_back(&item);
  while (true) {
    work_ += static_cast<std::int64_t>(fitting_.size());
    std::erase_if(fitting_, [&](const Item* item) {
      return item->tasks == item->most || !Fits(*item->demand, left_);
    });
    if (fitting_.empty()) return;
    for (std::size_t r = 0; r < left_.size(); ++r) {
      inverse_[r] = left_[r] > 0 ? 1 / static_cast<double>(left_[r]) : 0;
    }
    // The best item is the one that would be worth most if it filled the gap alone.
    Item* best = nullptr;
    double best_part = 0;
    for (Item* item : fitting_) {
      double part = 0;
      for (std::size_t r = 0; r < left_.size(); ++r) {
        part = std::max(part, static_cast<double>((*item->demand)[r]) * inverse_[r]);
      }
      if (best == nullptr || item->marginal_utility * best_part > best->marginal_utility * part) {
        best = item;
        best_part = part;
      }
    }
    const std::int64_t step = std::min(optimum::WholeTasks(*best->demand, left_) / 2,
                                       (best->elsewhere + best->tasks) / kStepsPerHolding);
    Add(*best, std::clamp<std::int64_t>(step, 1, best->most - best->tasks));
  }
}

}  // namespace fairfill::guided
