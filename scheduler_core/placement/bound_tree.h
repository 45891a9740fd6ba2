#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "base/vectorized.h"

namespace fairfill {

// A tree for branch-and-bound search. Each item has a row; a node holds, for each of its children,
// the least of each number below. Nodes are wide and their children lie
// side by side in lanes, so plain loops over lanes become a few vector instructions.
//
// The tree only prunes. A query decides between items exactly, so neither the tree's shape nor its
// rounding can change an answer.
class BoundTree {
 public:
  static constexpr std::uint32_t kLanes = 64;
  static constexpr float kNothing = std::numeric_limits<float>::infinity();
  static constexpr float kMargin = 2e-6F;  // Covers a few steps in single precision.

  template <typename Value>
  struct alignas(64) LanesOf : std::array<Value, kLanes> {};
  using Lanes = LanesOf<float>;

  struct Row {
    std::vector<float> estimates;
    std::vector<std::int64_t> exact;  // Read only to settle ties.
  };

  // Columns in the order of a Row.
  struct Node {
    const Lanes* estimates;
    const LanesOf<std::int64_t>* exact;
  };

  // Arranges items 0 to n - 1 so that neighbours have near `keys` (n rows of `key_width`, none
  // negative), and equal ones stay in order. Then set every leaf, with rows as long as `like`, and
  // call Summarize.
  void Arrange(std::size_t items, std::span<const float> keys, std::size_t key_width,
               const Row& like);
  void SetLeaf(std::uint32_t item, const Row& row);
  void Summarize();

  // SetLeaf, and the nodes above it.
  void Update(std::uint32_t item, const Row& row);
  // No search visits it again.
  void Remove(std::uint32_t item);

  // Some of the items: for each node, a bit for each lane with one of them below it. It is void
  // after Arrange.
  using Subset = std::vector<std::uint64_t>;
  Subset AllOrNone(bool all) const;
  void Put(Subset& subset, std::uint32_t item, bool is_in) const;

  std::size_t depth() const { return level_starts_.size(); }

  // Visits, the lowest bound first, every item that the query cannot rule out, and returns how many
  // nodes that took. A query has:
  //   void Bound(Node, Lanes&)     for each lane, a cost (not negative) that no item below is under
  //   float limit()                finite; a lane with a greater bound is skipped
  //   float tie()                  a lane with this bound or more may at best tie with the best yet
  //   void DropTies(Node, Lanes&)  sets to kNothing those lanes that would lose such a tie
  //   bool Visit(item)             whether it is the best yet
  template <typename Query>
  std::size_t Search(Query& query, const Subset* among = nullptr) const {
    struct Frame {
      Lanes bounds;
      std::size_t index;
      std::size_t ties_dropped_at;  // The count of improvements then.
    };
    std::array<Frame, kMaxDepth> stack;  // Each frame is written before it is read.
    std::size_t level = depth();
    std::size_t nodes = 0;
    std::size_t improvements = 0;
    const auto descend = [&](std::size_t index) {
      Frame& frame = stack[--level];
      frame.index = index;
      frame.ties_dropped_at = 0;
      query.Bound(At(level, index), frame.bounds);
      if (among != nullptr) KeepLanes(frame.bounds, (*among)[level_starts_[level] + index]);
      ++nodes;
    };
    for (descend(0); level < depth();) {
      Frame& frame = stack[level];
      const auto [lane, least] = Least(frame.bounds);
      if (least > query.limit()) {
        ++level;
      } else if (frame.bounds[lane] >= query.tie() && frame.ties_dropped_at != improvements) {
        frame.ties_dropped_at = improvements;
        query.DropTies(At(level, frame.index), frame.bounds);
      } else {
        Drop(frame.bounds, lane);
        const std::size_t child = frame.index * kLanes + lane;
        level == 0 ? void(improvements += query.Visit(item_at_[child]) ? 1 : 0) : descend(child);
      }
    }
    return nodes;
  }

 private:
  static constexpr std::size_t kMaxDepth = 4;

  template <typename Value>
  struct Columns {
    std::size_t width = 0;
    std::vector<LanesOf<Value>> lanes;

    LanesOf<Value>* of(std::size_t node) { return lanes.data() + node * width; }
    const LanesOf<Value>* of(std::size_t node) const { return lanes.data() + node * width; }
  };

  // The least bound's lane, and that bound rounded down. Floats that are not negative order as
  // their bits do, so with the lane in the lowest bits one reduction finds both.
  static std::pair<std::uint32_t, float> Least(const Lanes& bounds) {
    constexpr std::uint32_t kValueBits = 0x7FFFFFFF & ~(kLanes - 1);
    std::uint32_t least = ~0U;
    for (std::uint32_t lane = 0; lane < kLanes; ++lane) {
      least = std::min(least, (std::bit_cast<std::uint32_t>(bounds[lane]) & kValueBits) | lane);
    }
    return {least % kLanes, std::bit_cast<float>(least & kValueBits)};
  }

  // Writing one lane would stall the vector load that follows.
  static void Drop(Lanes& bounds, std::uint32_t dropped) {
    for (std::uint32_t lane = 0; lane < kLanes; ++lane)
      bounds[lane] = lane == dropped ? kNothing : bounds[lane];
  }

  static void KeepLanes(Lanes& bounds, std::uint64_t kept) {
    constexpr std::uint32_t kHalf = kLanes / 2;
    for (std::uint32_t first = 0; first < kLanes; first += kHalf) {
      const auto bits = static_cast<std::uint32_t>(kept >> first);
      for (std::uint32_t i = 0; i < kHalf; ++i)
        bounds[first + i] = ((bits >> i) & 1U) == 0 ? kNothing : bounds[first + i];
    }
  }

  Node At(std::size_t level, std::size_t index) const {
    const std::size_t node = level_starts_[level] + index;
    return {estimates_.of(node), exact_.of(node)};
  }

  template <typename Value>
  void Summarize(Columns<Value>& columns);
  template <typename Value>
  void Update(Columns<Value>& columns, std::size_t position, const std::vector<Value>& values);

  void UpdateAll(std::size_t position, const Row& row);

  std::vector<std::size_t> level_starts_;  // Leaves first.
  Columns<float> estimates_;
  Columns<std::int64_t> exact_;
  std::vector<std::uint32_t> item_at_;
  std::vector<std::uint32_t> position_of_;
};

}  // namespace fairfill
