#pragma once

#include <cstdint>
#include <vector>

#include "scheduler_core/fill/fill.h"
#include "scheduler_core/placement/bound_tree.h"

namespace fairfill {

// Finds the lowest-scoring contender that can take a task on a given server, without looking at
// them all.
class ContenderIndex {
 public:
  ContenderIndex(Fill& fill, std::span<Contender> contenders);

  // A position in the contenders, or kNoSlot.
  std::uint32_t Lowest(ServerSlot server);

  // Must hear of each contender whose head has changed.
  void Refresh(std::uint32_t contender);

 private:
  class Query;

  // A row holds the head's seniority, the demand by resource, and then the score or, for a
  // per-server criterion, x · d ÷ φ by resource.
  static constexpr std::size_t kSeniority = 0;
  static constexpr std::size_t kDemand = 1;

  std::uint32_t Search(ServerSlot server);
  void WriteRow(std::uint32_t contender);
  std::vector<float> Keys() const;

  Fill& fill_;
  std::span<Contender> contenders_;
  std::size_t width_;
  std::size_t score_column_;
  bool per_server_;
  BoundTree tree_;
  BoundTree::Row row_;
  std::vector<std::uint32_t> visited_;
};

}  // namespace fairfill
