#pragma once

#include <memory>
#include <vector>

#include "scheduler_core/fill/fill.h"

namespace fairfill {

// Progressive filling for one cluster. What it keeps between calls only saves time: a new Filler
// gives the same answers.
class Filler {
 public:
  // Fills until nothing fits or the draft is full. Returns false if the limit on tasks stopped it.
  bool Run(Draft& draft, const Policy& policy, const FillSettings& settings);

  // The policy's indexes, up to date until the next change.
  PolicyState& StateFor(Draft& draft, const Policy& policy);

 private:
  std::unique_ptr<PolicyState> state_;  // Of the policy used last.
  std::vector<Blocked> blocked_;
  std::vector<std::uint32_t> ranks_;
  std::uint64_t ranked_epoch_ = 0;
};

}  // namespace fairfill
