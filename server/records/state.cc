#include "server/records/state.h"

#include "scheduler_core/cluster/replay.h"
#include "scheduler_core/model/errors.h"

namespace fairfill::server {
namespace {

std::size_t BytesOf(const Receipt& receipt) {
  constexpr std::size_t kBookkeeping = 256;
  return kBookkeeping + receipt.caller.size() + receipt.request_id.size() + receipt.reply.size();
}

}  // namespace

void ReceiptList::Push(std::shared_ptr<const Receipt> receipt) {
  bytes_ += BytesOf(*receipt);
  items_.push_back(std::move(receipt));
}

std::shared_ptr<const Receipt> ReceiptList::PopExpired(const Retention& retention) {
  if (items_.size() <= 1 ||
      (bytes_ <= retention.bytes && items_.back()->time - items_.front()->time <= retention.age)) {
    return nullptr;
  }
  std::shared_ptr<const Receipt> oldest = std::move(items_.front());
  items_.pop_front();
  bytes_ -= BytesOf(*oldest);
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
