#pragma once

#include <cstdint>
#include <vector>

#include "scheduler_core/fill/fill.h"

namespace fairfill {

// A tier's contenders, the lowest score first.
class ScoreHeap {
 public:
  explicit ScoreHeap(std::span<const Contender> contenders)
      : contenders_(contenders), scores_(contenders.size()) {
    heap_.reserve(contenders.size());
  }

  // Add each contender, and then call Order.
  void Add(std::uint32_t contender, const Ratio& score) {
    scores_[contender] = score;
    heap_.push_back({ToDouble(score), contender});
  }
  void Order() {
    for (std::size_t i = heap_.size() / 2; i > 0; --i) SiftDown(i - 1);
  }

  bool empty() const { return heap_.empty(); }
  std::uint32_t top() const { return heap_[0].contender; }

  void RescoreTop(const Ratio& score) {
    scores_[top()] = score;
    heap_[0].estimate = ToDouble(score);
    SiftDown(0);
  }

  // Cheaper than popping them one by one.
  void DropBlocked() {
    std::erase_if(
        heap_, [this](const Entry& entry) { return contenders_[entry.contender].head == kNoSlot; });
    Order();
  }

  void Pop() {
    heap_[0] = heap_.back();
    heap_.pop_back();
    if (!heap_.empty()) SiftDown(0);
  }

 private:
  struct Entry {
    double estimate;
    std::uint32_t contender;
  };

  bool Precedes(const Entry& a, const Entry& b) const {
    if (std::abs(a.estimate - b.estimate) > a.estimate * kRoundingMargin) [[likely]] {
      return a.estimate < b.estimate;
    }
    const int order = Compare(scores_[a.contender], scores_[b.contender]);
    if (order != 0) return order < 0;
    return contenders_[a.contender].tie_break < contenders_[b.contender].tie_break;
  }

  void SiftDown(std::size_t position) {
    const Entry entry = heap_[position];
    for (std::size_t child = 2 * position + 1; child < heap_.size(); child = 2 * position + 1) {
      if (child + 1 < heap_.size()) child += Precedes(heap_[child + 1], heap_[child]) ? 1 : 0;
      if (!Precedes(heap_[child], entry)) break;
      heap_[position] = heap_[child];
      position = child;
    }
    heap_[position] = entry;
  }

  std::span<const Contender> contenders_;
  std::vector<Ratio> scores_;
  std::vector<Entry> heap_;
};

}  // namespace fairfill
