#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "scheduler_core/draft/draft.h"

namespace fairfill {

// Where minimal reallocations have led since the last change from outside. Among queues with
// several resources, each of a ring of evictions can be fair by itself, and past use can spread the
// ring over several calls. A call that would return to an earlier outcome is not carried out.
//
// It is not stored: after a restart, a ring goes round once more.
class PastOutcomes {
 public:
  // Both are hashes. Other options begin the list anew.
  bool Has(std::uint64_t options, std::uint64_t outcome) const {
    return known_ && known_->options == options &&
           std::count(known_->hashes.begin(), known_->hashes.end(), outcome) > 0;
  }

  void Add(Draft& draft, std::uint64_t options, std::uint64_t outcome) {
    constexpr std::size_t kLongestRing = 256;
    Outcomes next = {options, {}};
    if (known_ && known_->options == options) next = *known_;
    if (next.hashes.size() == kLongestRing) next.hashes.erase(next.hashes.begin());
    next.hashes.push_back(outcome);
    Set(draft, std::make_shared<const Outcomes>(std::move(next)));
  }

  void Forget(Draft& draft) {
    if (known_) Set(draft, nullptr);
  }

 private:
  struct Outcomes {
    std::uint64_t options;
    std::vector<std::uint64_t> hashes;
  };

  void Set(Draft& draft, std::shared_ptr<const Outcomes> known) {
    draft.OnUndo([this, before = known_](Cluster&) { known_ = before; });
    known_ = std::move(known);
  }

  std::shared_ptr<const Outcomes> known_;
};

}  // namespace fairfill
