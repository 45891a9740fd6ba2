#pragma once

#include <cstdint>
#include <vector>

#include "scheduler_core/fill/bound_tree.h"
#include "scheduler_core/fill/fill.h"

namespace fairfill {

// Finds the lowest-scoring contender that can take a task on a given server, without looking at
// them all.
class ContenderIndex {
 public:
  // With `arrange`, like contenders are put side by side, which pays over many searches.
  ContenderIndex(Fill& fill, bool arrange);

  // A position in the fill's contenders, or kNoSlot.
  std::uint32_t Lowest(ServerSlot server);

  // Must hear of each contender whose head has changed.
  void Refresh(std::uint32_t contender);

 private:
  class Query;

  // A row holds the head's rank, the demand by resource, and then the score or, for a per-server
  // criterion, x · d ÷ φ by resource.
  static constexpr std::size_t kRank = 0;
  static constexpr std::size_t kDemand = 1;

  std::uint32_t Search(ServerSlot server);
  void WriteRow(std::uint32_t contender);
  std::vector<float> Keys() const;

  Fill& fill_;
  std::size_t width_;
  std::size_t score_column_;
  bool per_server_;
  BoundTree tree_;
  BoundTree::Row row_;
  std::vector<std::uint32_t> visited_;
};

}  // namespace fairfill
