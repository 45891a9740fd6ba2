#pragma once

#include "scheduler_core/cluster/room.h"

namespace fairfill {

// What a room has of one resource, in the form that tells quickly how much of it a demand can use.
class Supply {
 public:
  Supply(const Room& room, ResourceSlot resource) {
    const Room::UnitAmounts* units = room.UnitsOf(resource);
    in_units_ = units != nullptr;
    if (!in_units_) {
      whole_ = std::max<Milli>(0, room[resource]);
      return;
    }
    for (const Milli free : *units) {
      if (free == kMilliPerUnit) {
        whole_ += free;
      } else if (free > 0) {
        parts_.push_back(free);
      }
    }
  }

  static bool SuitsUnits(Milli amount) {
    return amount < kMilliPerUnit || amount % kMilliPerUnit == 0;
  }

  bool in_units() const { return in_units_; }
  Milli whole() const { return whole_; }  // On units that are wholly free, or in the pool.
  const Room::UnitAmounts& parts() const { return parts_; }  // What each shared unit has left.

  // No greater demand fits.
  Milli LargestDemand() const {
    return whole_ > 0 || parts_.empty() ? whole_ : *std::max_element(parts_.begin(), parts_.end());
  }

  // All that is free, less the units that are too full for the demand. It fits if that is enough.
  Milli UsableBy(Milli amount) const {
    if (in_units_ && !SuitsUnits(amount)) return 0;
    Milli usable = whole_;
    for (const Milli part : parts_) usable += part >= amount ? part : 0;
    return usable;
  }

 private:
  bool in_units_ = false;
  Milli whole_ = 0;
  Room::UnitAmounts parts_;
};

}  // namespace fairfill
