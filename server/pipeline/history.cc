#include "server/pipeline/history.h"

#include "absl/strings/str_cat.h"
#include "fairfill/error.h"
#include "server/pipeline/refusals.h"

namespace fairfill::server {

void History::Reset(Revision revision) {
  items_.clear();
  changes_ = log_bytes_ = encoded_items_ = encoded_changes_ = encoded_log_bytes_ = 0;
  latest_ = revision;
}

bool History::IsOverLimit() const {
  return items_.size() > limits_.revisions || (changes_ > limits_.changes && items_.size() > 1) ||
         log_bytes_ > limits_.log_bytes;
}

void History::DropOldest() {
  const Item& oldest = items_.front();
  changes_ -= oldest.changes;
  log_bytes_ -= oldest.log_bytes;
  if (oldest.encoded) {
    --encoded_items_;
    encoded_changes_ -= oldest.changes;
    encoded_log_bytes_ -= oldest.log_bytes;
  }
  items_.pop_front();
}

void History::Append(Position position, const Entry& entry, std::size_t log_bytes) {
  {
    const std::lock_guard lock(mutex_);
    for (const std::shared_ptr<const Record>& record : entry) {
      if (!record->replacement.empty()) Reset(record->revision);
      if (record->plan.changes.empty()) continue;
      if (record->revision != latest_ + 1) Reset(record->revision - 1);
      items_.push_back({position, record->plan.changes.size(), record});
      changes_ += record->plan.changes.size();
      ++latest_;
    }
    if (!items_.empty()) {
      items_.back().log_bytes += log_bytes;
      log_bytes_ += log_bytes;
    }
    while (IsOverLimit()) DropOldest();
  }
  appended_.notify_all();
}

void History::ContinueFrom(Revision revision) {
  const std::lock_guard lock(mutex_);
  if (revision != latest_) Reset(revision);
}

absl::StatusOr<Entry> History::After(Revision revision, absl::Duration timeout) {
  constexpr std::size_t kMostChangesAtOnce = 4096;
  std::unique_lock lock(mutex_);
  appended_.wait_for(lock, absl::ToChronoMilliseconds(timeout),
                     [&] { return closed_ || latest_ != revision; });
  if (closed_) return ShuttingDown();
  const Revision oldest = latest_ - items_.size();
  if (revision < oldest || revision > latest_) {
    return Error(
        absl::StatusCode::kOutOfRange,
        {"RESYNC_REQUIRED", "after_revision", absl::StrCat(revision)},
        absl::StrCat("only revisions ", oldest, " to ", latest_,
                     " can be watched from; list again, and watch from the list's revision"));
  }
  std::vector<Item> next;
  for (std::size_t i = revision - oldest, changes = 0;
       i < items_.size() && changes < kMostChangesAtOnce; ++i) {
    next.push_back(items_[i]);
    changes += items_[i].changes;
  }
  lock.unlock();
  Entry records;
  records.reserve(next.size());
  for (const Item& item : next) records.push_back(RecordOf(item));
  return records;
}

std::shared_ptr<const Record> History::RecordOf(const Item& item) {
  if (item.record) return item.record;
  const std::lock_guard lock(decoding_mutex_);
  std::shared_ptr<const Record> record = item.encoded->decoded.lock();
  if (!record) item.encoded->decoded = record = DecodeEntry(item.encoded->bytes).value().at(0);
  return record;
}

// That is never the latest revision, whose `log_bytes` may still grow.
bool History::HasOneToEncode() const {
  if (encoded_items_ + 1 >= items_.size()) return false;
  const Item& oldest = items_[encoded_items_];
  return changes_ - encoded_changes_ - oldest.changes >= limits_.decoded_changes ||
         log_bytes_ - encoded_log_bytes_ > limits_.decoded_log_bytes;
}

void History::EncodeOlder() {
  constexpr std::size_t kMostChangesAtOnce = 50'000;
  for (std::size_t done = 0; done < kMostChangesAtOnce;) {
    std::shared_ptr<const Record> record;  // Outlives the lock, since freeing it takes time too.
    std::unique_lock lock(mutex_);
    if (!HasOneToEncode()) return;
    record = items_[encoded_items_].record;
    lock.unlock();
    EncodedEntry entry;
    AppendEncoded({record->revision, record->plan, nullptr, ""}, entry);
    auto encoded = std::make_shared<EncodedRecord>();
    encoded->bytes = entry.bytes;  // A copy has no spare capacity.
    done += record->plan.changes.size();
    lock.lock();
    if (encoded_items_ == items_.size() || items_[encoded_items_].record != record) continue;
    Item& item = items_[encoded_items_++];
    item.encoded = std::move(encoded);
    item.record = nullptr;
    encoded_changes_ += item.changes;
    encoded_log_bytes_ += item.log_bytes;
  }
}

Revision History::latest() const {
  const std::lock_guard lock(mutex_);
  return latest_;
}

Position History::OldestPosition(Position otherwise) const {
  const std::lock_guard lock(mutex_);
  return items_.empty() ? otherwise : items_.front().position;
}

void History::Close() {
  {
    const std::lock_guard lock(mutex_);
    closed_ = true;
  }
  appended_.notify_all();
}

}  // namespace fairfill::server
