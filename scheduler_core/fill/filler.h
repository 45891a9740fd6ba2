#pragma once

#include <memory>
#include <vector>

#include "scheduler_core/fill/fill.h"
#include "scheduler_core/steering/steering.h"

namespace fairfill {

// Progressive filling for one cluster. Except under `guided`, what it keeps between calls only
// saves time: a new Filler gives the same answers.
class Filler {
 public:
  explicit Filler(OptimumCache optima) : optima_(std::move(optima)) {}

  // Fills until nothing fits or the budget is spent. Returns false if the limit on tasks stopped
  // it.
  bool Run(Draft& draft, const Policy& policy, FillSettings settings);

  Placer& PlacerFor(Draft& draft, const Policy& policy);

  OptimumCache& optima() { return optima_; }

 private:
  OptimumCache optima_;
  std::shared_ptr<const Suggestions> paused_;
  std::unique_ptr<Placer> placer_;  // Of the policy used last.
  NoRoomProofs proofs_;
};

}  // namespace fairfill
