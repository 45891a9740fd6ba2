#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "scheduler_core/cluster/server_set.h"

namespace fairfill {

using MaskId = std::uint32_t;

// Eligibility masks: each is the set of servers on which some frameworks may start a task. So the
// hot loops test a bit instead of matching labels or counting tasks.
class Eligibility {
 public:
  // `fill` is given an empty set. That has the memory of a removed mask, since jobs come and go.
  MaskId Add(absl::FunctionRef<void(ServerSet&)> fill) {
    if (free_.empty()) {
      free_.push_back(masks_.size());
      masks_.emplace_back();
    }
    const MaskId mask = free_.back();
    free_.pop_back();
    fill(masks_[mask].servers);
    masks_[mask].revision = ++last_revision_;
    return mask;
  }
  void Remove(MaskId mask) {
    masks_[mask].servers.Clear();
    free_.push_back(mask);
  }

  bool Allows(MaskId mask, ServerSlot server) const { return masks_[mask].servers.Has(server); }
  const ServerSet& ServersOf(MaskId mask) const { return masks_[mask].servers; }

  void Set(MaskId mask, ServerSlot server, bool allowed) {
    if (allowed && !Allows(mask, server)) masks_[mask].revision = ++last_revision_;
    masks_[mask].servers.Put(server, allowed);
  }

  // Never shared by two masks. While it stays the same, the mask has gained no server.
  std::uint64_t RevisionOf(MaskId mask) const { return masks_[mask].revision; }

  std::size_t size() const { return masks_.size() - free_.size(); }

 private:
  struct Mask {
    ServerSet servers;
    std::uint64_t revision = 0;
  };

  std::vector<Mask> masks_;
  std::vector<MaskId> free_;
  std::uint64_t last_revision_ = 0;
};

}  // namespace fairfill
