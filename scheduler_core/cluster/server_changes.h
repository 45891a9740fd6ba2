#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "scheduler_core/cluster/amounts.h"

namespace fairfill {

// The servers that were last added, removed or replaced, so that an index need not be built anew
// for each. Every change begins an epoch.
class ServerChanges {
 public:
  std::uint64_t epoch() const { return epoch_; }

  void Note(ServerSlot slot) {
    if (latest_.size() == 2 * kKept) latest_.erase(latest_.begin(), latest_.begin() + kKept);
    latest_.push_back(slot);
    ++epoch_;
  }

  void NoteAll() {
    latest_.clear();
    ++epoch_;
  }

  // Perhaps with repeats. Nothing if that epoch is too long ago, or all have changed since.
  std::optional<std::span<const ServerSlot>> Since(std::uint64_t epoch) const {
    if (epoch_ - epoch > latest_.size()) return std::nullopt;
    return std::span(latest_).last(epoch_ - epoch);
  }

 private:
  static constexpr std::size_t kKept = 256;

  std::uint64_t epoch_ = 1;  // A cache starts at 0.
  std::vector<ServerSlot> latest_;
};

}  // namespace fairfill
