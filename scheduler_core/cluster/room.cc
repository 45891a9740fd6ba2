#include "scheduler_core/cluster/room.h"

#include <bit>
#include <numeric>
#include <tuple>

#include "scheduler_core/model/limits.h"

namespace fairfill {
namespace {

// A demand that no unit can hold, such as 1.5, still has units if a caller reports it as running.
Milli LoadOnEachUnit(Milli amount) { return std::min(amount, kMilliPerUnit); }
std::int64_t UnitsNeeded(Milli amount) { return (amount + kMilliPerUnit - 1) / kMilliPerUnit; }

std::int64_t TasksOnUnits(Milli amount, const Room::UnitAmounts& units) {
  if (amount > kMilliPerUnit && amount % kMilliPerUnit != 0) return 0;
  std::int64_t places = 0;
  for (const Milli free : units) places += std::max<Milli>(free, 0) / LoadOnEachUnit(amount);
  return places / UnitsNeeded(amount);
}

std::uint64_t IndexesOf(const Units& units, ResourceSlot resource) {
  for (const UnitSet& set : units) {
    if (set.resource == resource) return set.indexes;
  }
  return 0;
}

Milli LeastOn(std::uint64_t indexes, const Room::UnitAmounts& units) {
  Milli least = kMilliPerUnit;
  for (; indexes != 0; indexes &= indexes - 1) {
    const std::size_t index = std::countr_zero(indexes);
    least = std::min(least, index < units.size() ? units[index] : 0);
  }
  return least;
}

std::uint64_t BestIndexes(Milli amount, const Room::UnitAmounts& units) {
  const Milli load = LoadOnEachUnit(amount);
  const int needed =
      static_cast<int>(std::min<std::int64_t>(UnitsNeeded(amount), limits::kDeviceUnits));
  const auto rank = [&](int index) {
    const bool exists = index < std::ssize(units);
    const Milli free = exists ? units[index] : 0;
    return std::tuple(!exists, free < load, free < load ? -free : free);
  };
  std::uint64_t chosen = 0;
  for (int taken = 0; taken < needed; ++taken) {
    int best = -1;
    for (int index = 0; index < std::max<int>(units.size(), needed); ++index) {
      if (((chosen >> index) & 1U) == 0 && (best < 0 || rank(index) < rank(best))) best = index;
    }
    chosen |= std::uint64_t{1} << best;
  }
  return chosen;
}

}  // namespace

void Assignment::Append(const Assignment& more) {
  tasks += more.tasks;
  units.insert(units.end(), more.units.begin(), more.units.end());
}

Assignment Assignment::SplitOff(std::int64_t count) {
  Assignment last = {framework, server, count};
  tasks -= count;
  if (units.empty()) return last;
  last.units.assign(units.begin() + tasks, units.end());
  units.resize(tasks);
  return last;
}

Room::Room(Amounts amounts, const std::vector<ResourceSlot>& devices)
    : amounts_(std::move(amounts)) {
  for (const ResourceSlot resource : devices)
    devices_.emplace_back(resource, UnitAmounts(amounts_[resource] / kMilliPerUnit, kMilliPerUnit));
}

const Room::UnitAmounts* Room::UnitsOf(ResourceSlot resource) const {
  for (const auto& [device, units] : devices_) {
    if (device == resource) return &units;
  }
  return nullptr;
}

bool Room::Fits(const Demand& demand, const Units& units) const {
  return std::all_of(demand.begin(), demand.end(), [&](const Need& need) {
    // The sum counts on devices too, since tasks may still run on units that the server has lost.
    if (amounts_[need.resource] < need.amount) return false;
    const UnitAmounts* free = UnitsOf(need.resource);
    if (free == nullptr) return true;
    const std::uint64_t indexes = IndexesOf(units, need.resource);
    return indexes == 0 ? TasksOnUnits(need.amount, *free) > 0
                        : LeastOn(indexes, *free) >= LoadOnEachUnit(need.amount);
  });
}

bool Room::FitsOnAnyUnits(const Demand& demand) const { return Fits(demand, Units()); }

bool Room::Fits(const Demand& demand, const Assignment& tasks) const {
  if (tasks.units.empty()) return TasksThatFit(demand) >= tasks.tasks;
  Assignment rest = tasks;
  return Room(*this).TakeThoseThatFit(demand, rest, kUnlimited).tasks == tasks.tasks;
}

std::int64_t Room::TasksThatFit(const Demand& demand) const {
  if (!has_devices() && !Fits(demand)) return 0;  // Division is slow.
  std::int64_t tasks = kUnlimited;
  for (const Need& need : demand) {
    tasks = std::min(tasks, std::max<Milli>(amounts_[need.resource], 0) / need.amount);
    if (const UnitAmounts* free = UnitsOf(need.resource))
      tasks = std::min(tasks, TasksOnUnits(need.amount, *free));
  }
  return tasks;
}

Milli Room::Lack(const Need& need) const {
  const UnitAmounts* free = UnitsOf(need.resource);
  const Milli in_sum = std::max<Milli>(0, need.amount - amounts_[need.resource]);
  if (free == nullptr) return in_sum;
  UnitAmounts best = *free;
  const std::size_t used = std::min<std::size_t>(UnitsNeeded(need.amount), best.size());
  std::partial_sort(best.begin(), best.begin() + used, best.end(), std::greater<>());
  return std::max<Milli>(
      in_sum, need.amount - std::accumulate(best.begin(), best.begin() + used, Milli{0}));
}

double Room::Shortfall(const Demand& demand, std::int64_t tasks) const {
  double shortfall = 0;
  for (const Need& need : demand) {
    const Milli lack = std::max(need.amount * tasks - amounts_[need.resource], Lack(need));
    shortfall += static_cast<double>(lack) / static_cast<double>(need.amount);
  }
  return shortfall;
}

bool Room::overbooked() const {
  const auto negative = [](const auto& amounts) {
    return std::any_of(amounts.begin(), amounts.end(), [](Milli amount) { return amount < 0; });
  };
  return negative(amounts_) ||
         std::any_of(devices_.begin(), devices_.end(),
                     [&](const auto& device) { return negative(device.second); });
}

bool Room::IsOverbookedBy(const Demand& demand, const Units& units) const {
  return std::any_of(demand.begin(), demand.end(), [&](const Need& need) {
    const UnitAmounts* free = UnitsOf(need.resource);
    const std::uint64_t indexes = IndexesOf(units, need.resource);
    return free != nullptr && indexes != 0 ? LeastOn(indexes, *free) < 0
                                           : amounts_[need.resource] < 0;
  });
}

bool Room::IsOverbookedBy(const Demand& demand, const Assignment& tasks) const {
  if (tasks.units.empty()) return IsOverbookedBy(demand, Units());
  return std::any_of(tasks.units.begin(), tasks.units.end(),
                     [&](const Units& units) { return IsOverbookedBy(demand, units); });
}

bool Room::IsShortBecauseOf(const Demand& demand, const Demand& wanted) const {
  return std::any_of(wanted.begin(), wanted.end(), [&](const Need& need) {
    return Lack(need) > 0 && AmountOf(demand, need.resource) > 0;
  });
}

Units Room::ChooseUnits(const Demand& demand, const Units& given) const {
  if (!has_devices()) return given;
  Units units;
  for (const Need& need : demand) {
    std::uint64_t indexes = IndexesOf(given, need.resource);
    const UnitAmounts* free = UnitsOf(need.resource);
    if (indexes == 0 && free != nullptr) indexes = BestIndexes(need.amount, *free);
    if (indexes != 0) units.push_back({need.resource, indexes});
  }
  return units;
}

void Room::TakeUnits(const Demand& demand, const Units& units, std::int64_t tasks) {
  for (auto& [resource, free] : devices_) {
    const Milli load = LoadOnEachUnit(AmountOf(demand, resource)) * tasks;
    for (std::uint64_t left = IndexesOf(units, resource); left != 0; left &= left - 1) {
      const std::size_t index = std::countr_zero(left);
      if (index >= free.size()) free.resize(index + 1);
      free[index] -= load;
    }
  }
}

void Room::TakeAll(const Demand& demand, const Assignment& tasks, int sign) {
  if (tasks.units.empty()) Take(demand, {}, sign * tasks.tasks);
  for (const Units& units : tasks.units) Take(demand, units, sign);
}

void Room::Place(const Demand& demand, Assignment& tasks) {
  if (!tasks.units.empty() || ChooseUnits(demand).empty()) return Take(demand, tasks);
  for (std::int64_t i = 0; i < tasks.tasks; ++i)
    Take(demand, tasks.units.emplace_back(ChooseUnits(demand)));
}

Assignment Room::TakeThoseThatFit(const Demand& demand, Assignment& tasks, std::int64_t most) {
  if (tasks.units.empty()) {
    Assignment taken = tasks.SplitOff(
        std::clamp<std::int64_t>(most, 0, std::min(tasks.tasks, TasksThatFit(demand))));
    Place(demand, taken);
    return taken;
  }
  Assignment taken = {tasks.framework, tasks.server};
  std::vector<Units> rest;
  for (const Units& units : tasks.units) {
    const bool fits = std::ssize(taken.units) < most && Fits(demand, units);
    if (fits) Take(demand, units);
    (fits ? taken.units : rest).push_back(units);
  }
  taken.tasks = std::ssize(taken.units);
  tasks.tasks -= taken.tasks;
  tasks.units = std::move(rest);
  return taken;
}

template <typename Combine>
void Room::CombineWith(const Room& other, const Combine& combine) {
  for (std::size_t r = 0; r < amounts_.size(); ++r) amounts_[r] = combine(amounts_[r], other[r]);
  for (std::size_t d = 0; d < devices_.size(); ++d) {
    UnitAmounts& mine = devices_[d].second;
    const UnitAmounts& theirs = other.devices_[d].second;
    mine.resize(std::max(mine.size(), theirs.size()));
    for (std::size_t i = 0; i < mine.size(); ++i)
      mine[i] = combine(mine[i], i < theirs.size() ? theirs[i] : 0);
  }
}

Room& Room::operator+=(const Room& other) {
  CombineWith(other, std::plus<>());
  return *this;
}

void Room::LimitTo(const Room& other) {
  CombineWith(other, [](Milli a, Milli b) { return std::min(a, b); });
}

Room Room::Emptied() const {
  Room empty = *this;
  empty.CombineWith(*this, [](Milli, Milli) { return Milli{0}; });
  return empty;
}

bool Room::AssignFreeUnits(const Room& other) {
  bool rose = false;
  devices_.resize(other.devices_.size());
  for (std::size_t d = 0; d < devices_.size(); ++d) {
    const auto& [resource, theirs] = other.devices_[d];
    UnitAmounts& mine = devices_[d].second;
    devices_[d].first = resource;
    mine.resize(theirs.size());
    for (std::size_t i = 0; i < mine.size(); ++i) {
      rose = rose || theirs[i] > mine[i];
      mine[i] = std::max<Milli>(0, theirs[i]);
    }
  }
  return rose;
}

bool Room::AssignFree(const Room& other, const Room& most, Totals& totals) {
  bool rose = (has_devices() || other.has_devices()) && AssignFreeUnits(other);
  for (ResourceSlot r = 0; r < amounts_.size(); ++r) {
    // A unit that is both used and reserved takes nothing from the others.
    const UnitAmounts* units = UnitsOf(r);
    const Milli sum =
        units == nullptr ? other[r] : std::accumulate(units->begin(), units->end(), Milli{0});
    const Milli free = std::max<Milli>(0, std::min(sum, most[r]));
    rose = rose || free > amounts_[r];
    totals[r] += free - std::exchange(amounts_[r], free);
  }
  return rose;
}

}  // namespace fairfill
