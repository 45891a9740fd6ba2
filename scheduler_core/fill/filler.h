#pragma once

#include <memory>
#include <vector>

#include "scheduler_core/fill/fill.h"
#include "scheduler_core/guided/steering/steering.h"

namespace fairfill {

// Progressive filling for one cluster. Except under `guided`, what it keeps between calls only
// saves time: a new Filler gives the same answers.
class Filler {
 public:
  explicit Filler(Navigator navigator) : steering_(std::move(navigator)) {}

  // Fills until nothing fits or the draft is full. Returns false if the limit on tasks stopped it.
  bool Run(Draft& draft, const Policy& policy, const FillSettings& settings);

  // The policy's indexes, up to date until the next change.
  PolicyState& StateFor(Draft& draft, const Policy& policy);

  Navigator& navigator() { return steering_.navigator(); }

 private:
  bool RunGuided(Draft& draft, const Policy& policy, const FillSettings& settings);
  bool RunByScore(Draft& draft, const Policy& policy, const FillSettings& settings);

  Steering steering_;
  std::unique_ptr<PolicyState> state_;  // Of the policy used last.
  std::vector<Blocked> blocked_;
  std::vector<std::uint32_t> ranks_;
  std::uint64_t ranked_epoch_ = 0;
};

}  // namespace fairfill
