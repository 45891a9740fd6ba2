#pragma once

#include <string_view>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "server/records/state.h"

namespace fairfill::server {

// Finds the stored reply for a caller's request id. Each caller has ids of its own.
class IdempotencyTable {
 public:
  IdempotencyTable(const StoredReplies& durable, const Retention& retention)
      : retention_(retention) {
    for (const std::shared_ptr<const StoredReply>& reply : durable.items()) Add(reply);
    Confirm();
  }

  const StoredReply* Find(std::string_view caller, std::string_view request_id) const {
    const auto found = by_id_.find({caller, request_id});
    return found == by_id_.end() ? nullptr : found->second;
  }

  // It can be found at once, and is then either confirmed or discarded with its commit.
  void Add(std::shared_ptr<const StoredReply> reply) {
    by_id_.erase(KeyOf(*reply));  // The key must point into the new reply.
    by_id_.emplace(KeyOf(*reply), reply.get());
    tentative_.push_back(std::move(reply));
  }

  void Confirm() {
    for (std::shared_ptr<const StoredReply>& reply : tentative_) list_.Push(std::move(reply));
    tentative_.clear();
    while (const std::shared_ptr<const StoredReply> expired = list_.PopExpired(retention_))
      Remove(*expired);
  }

  void Discard() {
    for (const std::shared_ptr<const StoredReply>& reply : tentative_) Remove(*reply);
    tentative_.clear();
  }

 private:
  using Key = std::pair<std::string_view, std::string_view>;

  static Key KeyOf(const StoredReply& reply) { return {reply.caller, reply.request_id}; }

  void Remove(const StoredReply& reply) {
    if (Find(reply.caller, reply.request_id) == &reply) by_id_.erase(KeyOf(reply));
  }

  Retention retention_;
  StoredReplies list_;
  std::vector<std::shared_ptr<const StoredReply>> tentative_;
  absl::flat_hash_map<Key, const StoredReply*> by_id_;
};

}  // namespace fairfill::server
