#include "scheduler_core/placement/bound_tree.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

namespace fairfill {
namespace {

constexpr std::int64_t kExactNothing = std::numeric_limits<std::int64_t>::max();

// Halves ranges of items along their widest key, as a k-d tree does.
class Splitter {
 public:
  Splitter(std::span<const float> keys, std::size_t width) : keys_(keys), width_(width) {}

  // The low half of each entry is an item. The high half is scratch.
  void Split(std::span<std::uint64_t> entries) const {
    if (entries.size() <= BoundTree::kLanes || width_ == 0) return;
    const std::size_t key = WidestKey(entries);
    for (std::uint64_t& entry : entries) {
      // Floats that are not negative order as their bits do.
      const std::uint64_t bits = std::bit_cast<std::uint32_t>(Key(entry, key));
      entry = (bits << 32U) | static_cast<std::uint32_t>(entry);
    }
    // A power of two, so that the halves fill whole nodes.
    const std::size_t half = std::bit_floor(entries.size() - 1);
    std::nth_element(entries.begin(), entries.begin() + half, entries.end());
    Split(entries.first(half));
    Split(entries.subspan(half));
  }

 private:
  float Key(std::uint64_t entry, std::size_t key) const {
    return keys_[static_cast<std::uint32_t>(entry) * width_ + key];
  }

  std::size_t WidestKey(std::span<const std::uint64_t> entries) const {
    constexpr std::size_t kSamples = 16;
    const std::size_t stride = std::max<std::size_t>(1, entries.size() / kSamples);
    std::size_t widest = 0;
    float greatest_spread = 0;
    for (std::size_t key = 0; key < width_; ++key) {
      float low = Key(entries[0], key);
      float high = low;
      for (std::size_t i = stride; i < entries.size(); i += stride) {
        low = std::min(low, Key(entries[i], key));
        high = std::max(high, Key(entries[i], key));
      }
      if (high - low <= greatest_spread) continue;
      greatest_spread = high - low;
      widest = key;
    }
    return widest;
  }

  std::span<const float> keys_;
  std::size_t width_;
};

template <typename Value>
Value Combine(const BoundTree::LanesOf<Value>& lanes) {
  if constexpr (std::is_same_v<Value, float>) {
    // Compilers vectorise a reduction over floats only when its order is written out.
    std::array<float, 16> least;
    for (std::size_t i = 0; i < 16; ++i) {
      least[i] =
          std::min(std::min(lanes[i], lanes[i + 16]), std::min(lanes[i + 32], lanes[i + 48]));
    }
    for (std::size_t i = 0; i < 4; ++i) {
      least[i] = std::min(std::min(least[i], least[i + 4]), std::min(least[i + 8], least[i + 12]));
    }
    return std::min(std::min(least[0], least[1]), std::min(least[2], least[3]));
  } else {
    Value combined = lanes[0];
    for (const Value lane : lanes) combined = std::min(combined, lane);
    return combined;
  }
}

}  // namespace

void BoundTree::Arrange(std::size_t items, std::span<const float> keys, std::size_t key_width,
                        const Row& like) {
  std::vector<std::uint64_t> entries(items);
  std::iota(entries.begin(), entries.end(), 0);
  Splitter(keys, key_width).Split(entries);
  // Within a leaf items are in order, so that of equal bounds the first is visited first.
  position_of_.resize(items);
  for (std::size_t position = 0; position < items; ++position) {
    position_of_[static_cast<std::uint32_t>(entries[position])] = position / kLanes;
  }
  std::vector<std::uint32_t> lanes_taken(items / kLanes + 1);
  item_at_.resize(items);
  for (std::uint32_t item = 0; item < items; ++item) {
    const std::uint32_t leaf = position_of_[item];
    position_of_[item] = leaf * kLanes + lanes_taken[leaf]++;
    item_at_[position_of_[item]] = item;
  }

  level_starts_.clear();
  std::size_t nodes = 0;
  std::size_t width = std::max<std::size_t>(items, 1);
  do {
    width = (width + kLanes - 1) / kLanes;
    level_starts_.push_back(nodes);
    nodes += width;
  } while (width > 1);
  const auto reset = [nodes]<typename Value>(Columns<Value>& columns, std::size_t count,
                                             Value empty) {
    LanesOf<Value> lanes;
    lanes.fill(empty);
    columns.width = count;
    columns.lanes.assign(nodes * count, lanes);
  };
  reset(estimates_, like.estimates.size(), kNothing);
  reset(exact_, like.exact.size(), kExactNothing);
}

void BoundTree::SetLeaf(std::uint32_t item, const Row& row) {
  const auto set = [position = position_of_[item]](auto& columns, const auto& values) {
    for (std::size_t c = 0; c < values.size(); ++c)
      columns.of(position / kLanes)[c][position % kLanes] = values[c];
  };
  set(estimates_, row.estimates);
  set(exact_, row.exact);
}

template <typename Value>
void BoundTree::Summarize(Columns<Value>& columns) {
  for (std::size_t level = 0; level + 1 < depth(); ++level) {
    for (std::size_t index = 0; level_starts_[level] + index < level_starts_[level + 1]; ++index) {
      const LanesOf<Value>* node = columns.of(level_starts_[level] + index);
      LanesOf<Value>* parent = columns.of(level_starts_[level + 1] + index / kLanes);
      for (std::size_t c = 0; c < columns.width; ++c) parent[c][index % kLanes] = Combine(node[c]);
    }
  }
}

void BoundTree::Summarize() {
  Summarize(estimates_);
  Summarize(exact_);
}

template <typename Value>
void BoundTree::Update(Columns<Value>& columns, std::size_t position,
                       const std::vector<Value>& values) {
  for (std::size_t c = 0; c < values.size(); ++c) {
    Value value = values[c];
    for (std::size_t level = 0, index = position;; ++level, index /= kLanes) {
      LanesOf<Value>& lanes = columns.of(level_starts_[level] + index / kLanes)[c];
      const Value old = std::exchange(lanes[index % kLanes], value);
      if (old == value || level + 1 == depth()) break;
      const std::size_t node = index / kLanes;
      const Value above = columns.of(level_starts_[level + 1] + node / kLanes)[c][node % kLanes];
      if (old > above && value >= above) break;  // Another is least.
      value = Combine(lanes);
    }
  }
}

FAIRFILL_VECTORIZED void BoundTree::UpdateAll(std::size_t position, const Row& row) {
  Update(estimates_, position, row.estimates);
  Update(exact_, position, row.exact);
}

BoundTree::Subset BoundTree::AllOrNone(bool all) const {
  Subset subset(level_starts_.back() + 1, all ? ~std::uint64_t{0} : 0);
  return subset;
}

void BoundTree::Put(Subset& subset, std::uint32_t item, bool is_in) const {
  std::size_t index = position_of_[item];
  for (const std::size_t start : level_starts_) {
    std::uint64_t& lanes = subset[start + index / kLanes];
    const std::uint64_t lane = std::uint64_t{1} << (index % kLanes);
    const bool was_empty = lanes == 0;
    lanes = is_in ? lanes | lane : lanes & ~lane;
    if (was_empty == (lanes == 0)) return;
    index /= kLanes;
  }
}

void BoundTree::Update(std::uint32_t item, const Row& row) { UpdateAll(position_of_[item], row); }

void BoundTree::Remove(std::uint32_t item) {
  Update(item, {std::vector(estimates_.width, kNothing), std::vector(exact_.width, kExactNothing)});
}

}  // namespace fairfill
