#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "scheduler_core/cluster/amounts.h"

namespace fairfill {

using Gate = std::uint32_t;

// One bit for each server and gate. A gate is open on the servers where some set of frameworks may
// start a task, so the hot loops test a bit instead of matching labels or counting tasks.
class Gates {
 public:
  static constexpr std::uint32_t kPerWord = 32;

  void Resize(std::size_t servers) { bits_.resize(servers * words_); }

  // The new gate is closed everywhere.
  Gate Add() {
    if (free_.empty()) Widen();
    const Gate gate = free_.back();
    free_.pop_back();
    return gate;
  }
  void Remove(Gate gate) {
    for (ServerSlot server = 0; server < bits_.size() / words_; ++server) Set(gate, server, false);
    free_.push_back(gate);
  }

  bool IsOpen(Gate gate, ServerSlot server) const {
    return ((bits_[server * words_ + gate / kPerWord] >> (gate % kPerWord)) & 1U) != 0;
  }

  void Set(Gate gate, ServerSlot server, bool open) {
    std::uint32_t& word = bits_[server * words_ + gate / kPerWord];
    const std::uint32_t bit = std::uint32_t{1} << (gate % kPerWord);
    word = open ? word | bit : word & ~bit;
  }

  std::size_t words() const { return words_; }
  std::span<const std::uint32_t> Of(ServerSlot server) const {
    return {&bits_[server * words_], words_};
  }

 private:
  void Widen() {
    const std::size_t wider = gates_ == 0 ? 1 : 2 * words_;
    std::vector<std::uint32_t> bits(bits_.size() / words_ * wider);
    for (std::size_t server = 0; server < bits_.size() / words_; ++server) {
      std::copy_n(&bits_[server * words_], words_, &bits[server * wider]);
    }
    bits_ = std::move(bits);
    words_ = wider;
    for (Gate gate = wider * kPerWord; gate > gates_; --gate) free_.push_back(gate - 1);
    gates_ = wider * kPerWord;
  }

  std::vector<std::uint32_t> bits_;
  std::size_t words_ = 1;
  Gate gates_ = 0;
  std::vector<Gate> free_;
};

}  // namespace fairfill
