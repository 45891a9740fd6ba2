#pragma once

#include "scheduler_core/cluster/entries.h"

namespace fairfill {

// The quick test that rules out most servers: would a task fit if some tasks there were gone? It
// goes by amounts alone, and leaves the units to the real search.
class FreedAmounts {
 public:
  FreedAmounts(const ServerEntry& server, const Demand& wanted)
      : room_(server.room.unused().amounts(), {}), wanted_(wanted) {}

  // Counts one more task as gone, and returns whether that is enough.
  bool SufficeWith(const Demand& leaving) {
    room_.Give(leaving, Units());
    return room_.Fits(wanted_);
  }

 private:
  Room room_;
  const Demand& wanted_;
};

}  // namespace fairfill
