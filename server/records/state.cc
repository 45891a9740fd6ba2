#include "server/records/state.h"

#include "base/errors.h"
#include "scheduler_core/cluster/replay.h"

namespace fairfill::server {
namespace {

std::ptrdiff_t BytesOf(const StoredReply& reply) {
  constexpr std::size_t kBookkeeping = 256;
  return kBookkeeping + reply.caller.size() + reply.request_id.size() + reply.response.size();
}

}  // namespace

StoredReplies::Items StoredReplies::items() const {
  Items items;
  for (const auto& [name, caller] : callers_)
    items.insert(items.end(), caller.replies.begin(), caller.replies.end());
  return items;
}

void StoredReplies::Count(const std::string& caller, std::ptrdiff_t bytes) {
  std::size_t& held = callers_[caller].bytes;
  auto node = by_bytes_.extract({held, caller});
  held += bytes;
  bytes_ += bytes;
  if (held == 0) {
    callers_.erase(caller);
  } else if (node.empty()) {
    by_bytes_.emplace(held, caller);
  } else {
    node.value().first = held;
    by_bytes_.insert(std::move(node));
  }
}

void StoredReplies::Push(std::shared_ptr<const StoredReply> reply) {
  Count(reply->caller, BytesOf(*reply));
  newest_ = std::move(reply);
  callers_[newest_->caller].replies.push_back(newest_);
}

std::shared_ptr<const StoredReply> StoredReplies::PopExpired(const Retention& retention) {
  if (!newest_) return nullptr;
  const bool too_many = bytes_ > retention.bytes;
  auto& replies = callers_.at(too_many ? by_bytes_.rbegin()->second : newest_->caller).replies;
  std::shared_ptr<const StoredReply> oldest = replies.front();
  if (oldest == newest_ || (!too_many && newest_->time - oldest->time <= retention.age))
    return nullptr;
  replies.pop_front();
  Count(oldest->caller, -BytesOf(*oldest));
  return oldest;
}

absl::Status ApplyRecord(const Record& record, const Retention& retention, State& state) {
  if (!record.replacement.empty()) {
    const Revision before = state.revision;
    FAIRFILL_ASSIGN_OR_RETURN(state, DecodeSnapshot(record.replacement));
    if (state.revision <= before || !record.plan.changes.empty())
      return absl::DataLossError("an invalid restore");
  }
  if (!record.plan.changes.empty()) ++state.revision;
  if (record.revision != state.revision) return absl::DataLossError("a revision out of order");
  for (const Change& change : record.plan.changes) {
    FAIRFILL_RETURN_IF_ERROR(Replay(change, record.plan.time, *state.cluster));
  }
  if (record.stored_reply) state.replies.Push(record.stored_reply);
  while (state.replies.PopExpired(retention)) {
  }
  return absl::OkStatus();
}

}  // namespace fairfill::server
