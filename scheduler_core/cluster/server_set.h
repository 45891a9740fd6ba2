#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "scheduler_core/cluster/amounts.h"

namespace fairfill {

// One bit for each server slot. It grows as needed.
class ServerSet {
 public:
  bool Has(ServerSlot slot) const {
    return ((Word(slot / kPerWord) >> (slot % kPerWord)) & 1U) != 0;
  }

  void Put(ServerSlot slot, bool is_in) {
    if (slot / kPerWord >= words_.size()) {
      if (!is_in) return;
      words_.resize(slot / kPerWord + 1);
    }
    std::uint64_t& word = words_[slot / kPerWord];
    const std::uint64_t bit = std::uint64_t{1} << (slot % kPerWord);
    word = is_in ? word | bit : word & ~bit;
  }

  void Clear() { words_.clear(); }

  void Add(const ServerSet& other) {
    if (words_.empty()) {
      words_ = other.words_;
      return;
    }
    if (words_.size() < other.words_.size()) words_.resize(other.words_.size());
    Combine(other, [](std::uint64_t mine, std::uint64_t theirs) { return mine | theirs; });
  }

  // Keeps those that are in `other`, or those that are not.
  void Keep(const ServerSet& other, bool those_in_it) {
    if (those_in_it && words_.size() > other.words_.size()) words_.resize(other.words_.size());
    const std::uint64_t flip = those_in_it ? 0 : ~std::uint64_t{0};
    Combine(other,
            [flip](std::uint64_t mine, std::uint64_t theirs) { return mine & (theirs ^ flip); });
  }

  std::size_t Count() const {
    std::size_t count = 0;
    for (const std::uint64_t word : words_) count += word == 0 ? 0 : std::popcount(word);
    return count;
  }

  template <typename Visit>
  void ForEach(const Visit& visit) const {
    for (std::size_t i = 0; i < words_.size(); ++i) {
      for (std::uint64_t left = words_[i]; left != 0; left &= left - 1)
        visit(static_cast<ServerSlot>(i * kPerWord + std::countr_zero(left)));
    }
  }

  static constexpr std::size_t kPerWord = 64;

 private:
  template <typename Operation>
  void Combine(const ServerSet& other, const Operation& operation) {
    const std::size_t common = std::min(words_.size(), other.words_.size());
    std::transform(words_.begin(), words_.begin() + common, other.words_.begin(), words_.begin(),
                   operation);
  }

  std::uint64_t Word(std::size_t i) const { return i < words_.size() ? words_[i] : 0; }

  std::vector<std::uint64_t> words_;
};

}  // namespace fairfill
