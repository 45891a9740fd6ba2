#include "scheduler_core/fill/bound_tree.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

namespace fairfill {
namespace {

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

}  // namespace

void BoundTree::Arrange(std::size_t items, std::span<const float> keys, std::size_t key_width,
                        std::size_t columns, std::size_t words) {
  std::vector<std::uint64_t> entries(items);
  std::iota(entries.begin(), entries.end(), 0);
  Splitter(keys, key_width).Split(entries);
  item_at_.assign(entries.begin(), entries.end());
  position_of_.resize(items);
  for (std::size_t position = 0; position < items; ++position) {
    position_of_[item_at_[position]] = position;
  }

  columns_ = columns;
  words_ = words;
  level_starts_.clear();
  std::size_t nodes = 0;
  std::size_t width = std::max<std::size_t>(items, 1);
  do {
    width = (width + kLanes - 1) / kLanes;
    level_starts_.push_back(nodes);
    nodes += width;
  } while (width > 1);
  Lanes nothing;
  nothing.fill(kNothing);
  values_.assign(nodes * columns, nothing);
  bits_.assign(nodes * words, BitLanes{});
}

void BoundTree::SetLeaf(std::uint32_t item, std::span<const double> row,
                        std::span<const std::uint64_t> bits) {
  const std::size_t node = position_of_[item] / kLanes;
  const std::size_t lane = position_of_[item] % kLanes;
  for (std::size_t c = 0; c < row.size(); ++c) values_[node * columns_ + c][lane] = row[c];
  for (std::size_t w = 0; w < bits.size(); ++w) bits_[node * words_ + w][lane] = bits[w];
}

bool BoundTree::Raise(std::size_t level, std::size_t index, bool with_bits) {
  const Node node = At(level, index);
  const std::size_t parent = level_starts_[level + 1] + index / kLanes;
  const std::size_t lane = index % kLanes;
  bool changed = false;
  for (std::size_t c = 0; c < columns_; ++c) {
    const Lanes& v = node.columns[c];
    const double greatest = std::max(std::max(std::max(v[0], v[1]), std::max(v[2], v[3])),
                                     std::max(std::max(v[4], v[5]), std::max(v[6], v[7])));
    changed |= std::exchange(values_[parent * columns_ + c][lane], greatest) != greatest;
  }
  for (std::size_t w = 0; with_bits && w < words_; ++w) {
    std::uint64_t any = 0;
    for (const std::uint64_t bits : node.words[w]) any |= bits;
    changed |= std::exchange(bits_[parent * words_ + w][lane], any) != any;
  }
  return changed;
}

void BoundTree::Summarize() {
  for (std::size_t level = 0; level + 1 < depth(); ++level) {
    const std::size_t nodes = level_starts_[level + 1] - level_starts_[level];
    for (std::size_t index = 0; index < nodes; ++index) Raise(level, index, true);
  }
}

void BoundTree::Update(std::uint32_t item, std::span<const double> row,
                       std::span<const std::uint64_t> bits) {
  std::size_t index = position_of_[item] / kLanes;
  bool bits_changed = false;
  for (std::size_t w = 0; w < bits.size(); ++w) {
    bits_changed |= bits_[index * words_ + w][position_of_[item] % kLanes] != bits[w];
  }
  SetLeaf(item, row, bits);
  for (std::size_t level = 0; level + 1 < depth() && Raise(level, index, bits_changed); ++level) {
    index /= kLanes;
  }
}

}  // namespace fairfill
