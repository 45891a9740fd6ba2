#pragma once

#include <string_view>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "server/records/state.h"

namespace fairfill::server {

// Finds the receipt for a caller's request id. Each caller has ids of its own.
class Receipts {
 public:
  Receipts(const ReceiptList& durable, const Retention& retention) : retention_(retention) {
    for (const std::shared_ptr<const Receipt>& receipt : durable.items()) Add(receipt);
    Confirm();
  }

  const Receipt* Find(std::string_view caller, std::string_view request_id) const {
    const auto found = by_id_.find({caller, request_id});
    return found == by_id_.end() ? nullptr : found->second;
  }

  // It can be found at once, and is then either confirmed or discarded with its commit.
  void Add(std::shared_ptr<const Receipt> receipt) {
    by_id_.erase(KeyOf(*receipt));  // The key must point into the new receipt.
    by_id_.emplace(KeyOf(*receipt), receipt.get());
    tentative_.push_back(std::move(receipt));
  }

  void Confirm() {
    for (std::shared_ptr<const Receipt>& receipt : tentative_) list_.Push(std::move(receipt));
    tentative_.clear();
    while (const std::shared_ptr<const Receipt> expired = list_.PopExpired(retention_))
      Remove(*expired);
  }

  void Discard() {
    for (const std::shared_ptr<const Receipt>& receipt : tentative_) Remove(*receipt);
    tentative_.clear();
  }

 private:
  using Key = std::pair<std::string_view, std::string_view>;

  static Key KeyOf(const Receipt& receipt) { return {receipt.caller, receipt.request_id}; }

  void Remove(const Receipt& receipt) {
    if (Find(receipt.caller, receipt.request_id) == &receipt) by_id_.erase(KeyOf(receipt));
  }

  Retention retention_;
  ReceiptList list_;
  std::vector<std::shared_ptr<const Receipt>> tentative_;
  absl::flat_hash_map<Key, const Receipt*> by_id_;
};

}  // namespace fairfill::server
