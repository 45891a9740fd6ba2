#include "scheduler_core/guided/rounding.h"

#include <algorithm>

namespace fairfill::guided {
namespace {

// The part of the server that is free for a task of this demand.
double FreePart(const Packing::Bin& bin, const Amounts& demand) {
  double part = 1;
  for (std::size_t r = 0; r < demand.size(); ++r) {
    if (demand[r] > 0) part = std::min(part, static_cast<double>(bin.room[r]) * bin.kind->parts[r]);
  }
  return part;
}

}  // namespace

void RoundOptimum(Packing& packing) {
  const std::vector<FrameworkTarget>& frameworks = packing.targets().frameworks;
  std::vector<double> owed(frameworks.size(), 0.5);
  for (Packing::Bin& bin : packing.bins()) {
    for (const ServerKind::Share& share : bin.kind->shares) {
      const std::size_t f = share.framework;
      owed[f] += share.tasks * FreePart(bin, frameworks[f].demand);
      const double short_of_target =
          packing.Target(f) + 0.5 - static_cast<double>(packing.Tasks(f));
      const double due =
          std::min({owed[f], short_of_target, static_cast<double>(packing.Wanted(f))});
      if (due < 1) continue;
      const std::int64_t tasks =
          std::min({static_cast<std::int64_t>(due), packing.Allowance(f, bin),
                    optimum::WholeTasks(frameworks[f].demand, bin.left)});
      packing.Add(bin, f, tasks);
      owed[f] -= static_cast<double>(tasks);
    }
  }
}

}  // namespace fairfill::guided
