#pragma once

// Does this task fit here? A Room answers for amounts and devices, and nothing else compares a
// demand with what a server has.

#include <cstdint>
#include <utility>
#include <vector>

#include "scheduler_core/cluster/amounts.h"

namespace fairfill {

// Some units of one resource. Bit n stands for unit n.
struct UnitSet {
  ResourceSlot resource;
  std::uint64_t indexes;

  // NOLINTNEXTLINE(modernize-use-nullptr): it takes the zero of a comparison for a pointer.
  auto operator<=>(const UnitSet&) const = default;
};

// The units of one task, in the order of its demand. Empty where its resources are pooled.
using Units = absl::InlinedVector<UnitSet, 1>;

// Tasks of one framework on one server, as they are planned, reserved or granted.
struct Assignment {
  FrameworkSlot framework = kNoSlot;
  ServerSlot server = kNoSlot;
  std::int64_t tasks = 0;
  std::vector<Units> units = {};  // For each task, or empty if they need none.

  void Append(const Assignment& more);

  // Removes the last `count` tasks, and returns them.
  Assignment SplitOff(std::int64_t count);

  bool operator==(const Assignment&) const = default;
};

// An amount of each resource on one server, and for a device resource the amount on each unit.
// Amounts go below zero where more is taken than there is. It is a value: copy it to try things.
class Room {
 public:
  using UnitAmounts = absl::InlinedVector<Milli, 8>;

  Room() = default;
  // `devices` come in whole units.
  Room(Amounts amounts, const std::vector<ResourceSlot>& devices);

  const Amounts& amounts() const { return amounts_; }
  Milli operator[](ResourceSlot resource) const { return amounts_[resource]; }
  bool has_devices() const { return !devices_.empty(); }
  const UnitAmounts* UnitsOf(ResourceSlot resource) const;  // Null if it is pooled.

  [[gnu::always_inline]] bool Fits(const Demand& demand) const {
    if (has_devices()) [[unlikely]]
      return FitsOnAnyUnits(demand);
    for (const Need& need : demand) {
      if (amounts_[need.resource] < need.amount) return false;
    }
    return true;
  }
  // On these very units. For a resource that they leave out, on any.
  bool Fits(const Demand& demand, const Units& units) const;
  bool Fits(const Demand& demand, const Assignment& tasks) const;
  std::int64_t TasksThatFit(const Demand& demand) const;

  // What it lacks of one need of a task. On devices that is what the best units lack.
  Milli Lack(const Need& need) const;
  // How far it is from fitting `tasks`: what it lacks of each resource, in tasks, summed.
  double Shortfall(const Demand& demand, std::int64_t tasks = 1) const;

  bool overbooked() const;
  // Whether a task that was taken from it holds something of which too much is taken.
  bool IsOverbookedBy(const Demand& demand, const Units& units) const;
  bool IsOverbookedBy(const Demand& demand, const Assignment& tasks) const;
  // Whether a task that was taken from it holds something that it lacks for `wanted`.
  bool IsShortBecauseOf(const Demand& demand, const Demand& wanted) const;

  // The units for one more task: the fullest that fit it, or else the emptiest. Those in `given`
  // are kept.
  Units ChooseUnits(const Demand& demand, const Units& given = {}) const;

  // These do not ask whether it fits. `tasks` may be negative.
  void Take(const Demand& demand, const Units& units, std::int64_t tasks = 1) {
    for (const Need& need : demand) amounts_[need.resource] -= need.amount * tasks;
    if (!units.empty()) TakeUnits(demand, units, tasks);
  }
  void Give(const Demand& demand, const Units& units) { Take(demand, units, -1); }
  void Take(const Demand& demand, const Assignment& tasks) { TakeAll(demand, tasks, 1); }
  void Give(const Demand& demand, const Assignment& tasks) { TakeAll(demand, tasks, -1); }

  // Takes room for `tasks`, and chooses their units if they have none.
  void Place(const Demand& demand, Assignment& tasks);

  // Takes room for up to `most` of `tasks` that fit, and moves those into the result.
  Assignment TakeThoseThatFit(const Demand& demand, Assignment& tasks, std::int64_t most);

  // With another room of the same server, amount by amount.
  Room& operator+=(const Room& other);
  void LimitTo(const Room& other);
  Room Emptied() const;

  // Becomes what is above zero in `other`, with no sum above that of `most`, and keeps `totals` in
  // step. Returns whether any amount rose.
  bool AssignFree(const Room& other, const Room& most, Totals& totals);

  void Widen(std::size_t resources) { amounts_.resize(resources); }

  bool operator==(const Room&) const = default;
  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const Room& room) {
    return Hash::combine(std::move(hash), room.amounts_, room.devices_);
  }

 private:
  bool FitsOnAnyUnits(const Demand& demand) const;
  void TakeUnits(const Demand& demand, const Units& units, std::int64_t tasks);
  void TakeAll(const Demand& demand, const Assignment& tasks, int sign);
  template <typename Combine>
  void CombineWith(const Room& other, const Combine& combine);
  bool AssignFreeUnits(const Room& other);

  Amounts amounts_;
  // Units that the server has lost follow the others, at or below zero.
  std::vector<std::pair<ResourceSlot, UnitAmounts>> devices_;
};

}  // namespace fairfill
