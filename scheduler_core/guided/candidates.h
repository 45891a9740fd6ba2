#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "scheduler_core/guided/packing.h"

namespace fairfill::guided {

// Picks the few frameworks worth trying on a server. Packing needs a choice of sizes and shapes, so
// it takes the best utility per cost in each class of those, rather than the best of all.
class CandidatePicker {
 public:
  explicit CandidatePicker(const Packing& packing) : packing_(packing) {}

  // Frameworks that want a task which would fit if the packing had none in the bin, the most
  // utility per cost first. The result lasts until the next call.
  const std::vector<std::size_t>& Pick(const Packing::Bin& bin);

 private:
  struct Candidate {
    double utility_per_cost = 0;  // Of one task.
    std::size_t framework = 0;
  };

  bool HasPlace(std::size_t framework, const Packing::Bin& bin) const;

  const Packing& packing_;
  std::uint64_t calls_ = 0;
  std::vector<Candidate> best_by_class_;
  std::vector<std::size_t> picked_;
};

}  // namespace fairfill::guided
