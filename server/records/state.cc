#include "server/records/state.h"

#include "scheduler_core/cluster/replay.h"
#include "scheduler_core/model/errors.h"

namespace fairfill::server {
namespace {

std::ptrdiff_t BytesOf(const Receipt& receipt) {
  constexpr std::size_t kBookkeeping = 256;
  return kBookkeeping + receipt.caller.size() + receipt.request_id.size() + receipt.reply.size();
}

}  // namespace

ReceiptList::Items ReceiptList::items() const {
  Items items;
  for (const auto& [name, caller] : callers_)
    items.insert(items.end(), caller.receipts.begin(), caller.receipts.end());
  return items;
}

void ReceiptList::Count(const std::string& caller, std::ptrdiff_t bytes) {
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

void ReceiptList::Push(std::shared_ptr<const Receipt> receipt) {
  Count(receipt->caller, BytesOf(*receipt));
  newest_ = std::move(receipt);
  callers_[newest_->caller].receipts.push_back(newest_);
}

std::shared_ptr<const Receipt> ReceiptList::PopExpired(const Retention& retention) {
  if (!newest_) return nullptr;
  const bool too_many = bytes_ > retention.bytes;
  auto& receipts = callers_.at(too_many ? by_bytes_.rbegin()->second : newest_->caller).receipts;
  std::shared_ptr<const Receipt> oldest = receipts.front();
  if (oldest == newest_ || (!too_many && newest_->time - oldest->time <= retention.age))
    return nullptr;
  receipts.pop_front();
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
  if (record.receipt) state.receipts.Push(record.receipt);
  while (state.receipts.PopExpired(retention)) {
  }
  return absl::OkStatus();
}

}  // namespace fairfill::server
