#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/btree_map.h"
#include "absl/container/flat_hash_map.h"
#include "scheduler_core/cluster/amounts.h"

namespace fairfill {

// Entries that are reached by slot or by key. The slot freed last is reused first, so undoing
// changes in reverse order gives every entry its old slot back.
template <typename Entry>
class KeyedSlots {
 public:
  // kNoSlot if there is none.
  std::uint32_t Find(std::string_view key) const {
    const auto found = by_key_.find(absl::string_view(key.data(), key.size()));
    return found == by_key_.end() ? kNoSlot : found->second;
  }

  std::uint32_t Add(const std::string& key) {
    if (free_.empty()) {
      free_.push_back(slot_count());
      entries_.emplace_back();
    }
    const std::uint32_t slot = free_.back();
    free_.pop_back();
    by_key_.emplace(key, slot);
    return slot;
  }

  // The key may live in the entry.
  void Remove(const std::string& key) {
    const auto found = by_key_.find(key);
    free_.push_back(found->second);
    by_key_.erase(found);
    entries_[free_.back()] = Entry();
  }

  Entry& operator[](std::uint32_t slot) { return entries_[slot]; }
  const Entry& operator[](std::uint32_t slot) const { return entries_[slot]; }

  std::size_t size() const { return by_key_.size(); }

  // Free slots are included, and hold a default Entry.
  std::uint32_t slot_count() const { return static_cast<std::uint32_t>(entries_.size()); }

 private:
  std::vector<Entry> entries_;
  std::vector<std::uint32_t> free_;
  absl::flat_hash_map<std::string, std::uint32_t> by_key_;
};

// The same for entries whose keys are names, which can also be listed in order.
template <typename Entry>
class NamedSlots : private KeyedSlots<Entry> {
 public:
  using Order = absl::btree_map<std::string, std::uint32_t>;
  using KeyedSlots<Entry>::Find;
  using KeyedSlots<Entry>::operator[];
  using KeyedSlots<Entry>::size;
  using KeyedSlots<Entry>::slot_count;

  std::uint32_t Add(const std::string& name) {
    return order_.emplace(name, KeyedSlots<Entry>::Add(name)).first->second;
  }

  void Remove(const std::string& name) {
    order_.erase(name);
    KeyedSlots<Entry>::Remove(name);
  }

  const Order& in_order() const { return order_; }

  std::vector<std::uint32_t> SlotsInOrder() const {
    std::vector<std::uint32_t> slots;
    slots.reserve(size());
    for (const auto& [name, slot] : order_) slots.push_back(slot);
    return slots;
  }

  // Drops the free slots, and puts the rest in order of name.
  std::vector<std::uint32_t> Sorted(std::vector<std::uint32_t> slots) const {
    std::erase_if(slots, [this](std::uint32_t slot) { return !(*this)[slot].spec; });
    std::sort(slots.begin(), slots.end(), [this](std::uint32_t a, std::uint32_t b) {
      return (*this)[a].name() < (*this)[b].name();
    });
    return slots;
  }

 private:
  Order order_;
};

// A set of slots whose every operation costs no more than the slots it holds.
class SlotSet {
 public:
  void Insert(std::uint32_t slot) {
    if (slot >= present_.size())
      present_.resize(std::max<std::size_t>(slot + 1, 2 * present_.size()));
    if (present_[slot] != 0) return;
    present_[slot] = 1;
    slots_.push_back(slot);
  }

  void Clear() {
    for (const std::uint32_t slot : slots_) present_[slot] = 0;
    slots_.clear();
  }

  std::vector<std::uint32_t> Take() {
    std::vector<std::uint32_t> taken = slots_;
    Clear();
    return taken;
  }

  const std::vector<std::uint32_t>& slots() const { return slots_; }
  bool Has(std::uint32_t slot) const { return slot < present_.size() && present_[slot] != 0; }
  bool empty() const { return slots_.empty(); }

 private:
  std::vector<std::uint32_t> slots_;
  std::vector<std::uint8_t> present_;
};

}  // namespace fairfill
