#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

namespace fairfill {

// A tree for branch-and-bound search. Each item has a row of numbers and a row of bits; a node
// holds, for each of its children, the greatest of each number and the union of the bits below.
// A node's children lie side by side in lanes, so one vector operation bounds them all.
//
// The tree only prunes. A query decides between items exactly, so neither the tree's shape nor its
// rounding can change an answer.
class BoundTree {
 public:
  static constexpr std::size_t kLanes = 8;
  static constexpr double kNothing = -std::numeric_limits<double>::infinity();

  struct alignas(64) Lanes : std::array<double, kLanes> {};
  struct alignas(64) BitLanes : std::array<std::uint64_t, kLanes> {};

  struct Node {
    const Lanes* columns;
    const BitLanes* words;
  };

  // Arranges items 0 to n - 1 so that neighbours have near `keys` (n rows of `key_width`), and
  // equal ones stay in order. Rows start as kNothing: fill them with SetLeaf, then call Summarize.
  void Arrange(std::size_t items, std::span<const float> keys, std::size_t key_width,
               std::size_t columns, std::size_t words);
  void SetLeaf(std::uint32_t item, std::span<const double> row,
               std::span<const std::uint64_t> bits);
  void Summarize();

  // SetLeaf, and the nodes above it.
  void Update(std::uint32_t item, std::span<const double> row, std::span<const std::uint64_t> bits);

  std::size_t depth() const { return level_starts_.size(); }

  // Visits, the most promising first, every item that the query cannot rule out, and returns how
  // many nodes that took. A query has:
  //   void Promise(Node, Lanes&)   for each lane, a bound that no item below it exceeds
  //   double floor()               finite; a lane that promises less is skipped
  //   bool Hopeless(Node, lane, promise)   a closer look, for lanes that may only tie
  //   void Visit(item)
  template <typename Query>
  std::size_t Search(Query& query) const {
    struct Frame {
      Lanes promise;
      std::size_t index;
    };
    std::array<Frame, kMaxDepth> stack;  // NOLINT: each frame is written before it is read.
    std::size_t level = depth() - 1;
    std::size_t nodes = 1;
    stack[level].index = 0;
    query.Promise(At(level, 0), stack[level].promise);
    while (level < depth()) {
      Frame& frame = stack[level];
      const std::size_t lane = Greatest(frame.promise);
      const double promise = frame.promise[lane];
      if (promise < query.floor()) {
        ++level;
        continue;
      }
      frame.promise[lane] = kNothing;
      if (query.Hopeless(At(level, frame.index), lane, promise)) continue;
      const std::size_t child = frame.index * kLanes + lane;
      if (level == 0) {
        query.Visit(item_at_[child]);
        continue;
      }
      stack[--level].index = child;
      query.Promise(At(level, child), stack[level].promise);
      ++nodes;
    }
    return nodes;
  }

 private:
  static constexpr std::size_t kMaxDepth = 8;

  static std::size_t Greatest(const Lanes& lanes) {
    std::size_t best = 0;
    double greatest = lanes[0];
    for (std::size_t lane = 1; lane < kLanes; ++lane) {
      best = lanes[lane] > greatest ? lane : best;
      greatest = lanes[lane] > greatest ? lanes[lane] : greatest;
    }
    return best;
  }

  Node At(std::size_t level, std::size_t index) const {
    const std::size_t node = level_starts_[level] + index;
    return {values_.data() + node * columns_, bits_.data() + node * words_};
  }

  // Writes a node's bounds into its parent's lane, and says whether they changed.
  bool Raise(std::size_t level, std::size_t index, bool with_bits);

  std::size_t columns_ = 0;
  std::size_t words_ = 0;
  std::vector<std::size_t> level_starts_;  // Leaves first.
  std::vector<Lanes> values_;
  std::vector<BitLanes> bits_;
  std::vector<std::uint32_t> item_at_;
  std::vector<std::uint32_t> position_of_;
};

}  // namespace fairfill
