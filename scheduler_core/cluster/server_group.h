#pragma once

#include "absl/container/btree_set.h"
#include "scheduler_core/cluster/server_set.h"

namespace fairfill {

// The servers that have one label or taint: a list while they are few, and bits once those are the
// quicker to combine. So a host name takes little memory, and a zone little time.
class ServerGroup {
 public:
  bool empty() const { return size_ == 0; }

  void Put(ServerSlot slot, bool is_in) {
    if ((is_dense_ ? bits_.Has(slot) : listed_.contains(slot)) == is_in) return;
    size_ += is_in ? 1 : -1;
    if (is_dense_) return bits_.Put(slot, is_in);
    if (!is_in) return void(listed_.erase(slot));
    listed_.insert(slot);
    if (size_ * ServerSet::kPerWord <= *listed_.rbegin()) return;
    AddTo(bits_);
    listed_.clear();
    is_dense_ = true;
  }

  void AddTo(ServerSet& servers) const {
    if (is_dense_) return servers.Add(bits_);
    for (const ServerSlot slot : listed_) servers.Put(slot, true);
  }

  void RemoveFrom(ServerSet& servers) const {
    if (is_dense_) return servers.Keep(bits_, false);
    for (const ServerSlot slot : listed_) servers.Put(slot, false);
  }

 private:
  absl::btree_set<ServerSlot> listed_;
  ServerSet bits_;
  std::uint32_t size_ = 0;
  bool is_dense_ = false;
};

}  // namespace fairfill
