#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "scheduler_core/guided/draft.h"

namespace fairfill::guided {

// Picks the few frameworks worth trying on a server. Packing needs a choice of sizes and shapes, so
// it takes the best bargain of each, rather than the best bargains of all.
class Shortlist {
 public:
  explicit Shortlist(const Draft& draft) : draft_(draft) {}

  // Frameworks that want a task which would fit if the draft had none in the bin, the best bargain
  // first. The result lasts until the next call.
  const std::vector<std::size_t>& Pick(const Draft::Bin& bin);

 private:
  struct Offer {
    double bargain = 0;  // The worth of a task over its cost.
    std::size_t framework = 0;
  };

  bool HasPlace(std::size_t framework, const Draft::Bin& bin) const;

  const Draft& draft_;
  std::uint64_t calls_ = 0;
  std::vector<Offer> best_by_class_;
  std::vector<std::size_t> picked_;
};

}  // namespace fairfill::guided
