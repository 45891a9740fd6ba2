#pragma once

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

  // Keeps those that are in `other`, or those that are not.
  void Keep(const ServerSet& other, bool those_in_it) {
    for (std::size_t i = 0; i < words_.size(); ++i)
      words_[i] &= those_in_it ? other.Word(i) : ~other.Word(i);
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

 private:
  static constexpr std::size_t kPerWord = 64;

  std::uint64_t Word(std::size_t i) const { return i < words_.size() ? words_[i] : 0; }

  std::vector<std::uint64_t> words_;
};

}  // namespace fairfill
