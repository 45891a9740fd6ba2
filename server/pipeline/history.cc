#include "server/pipeline/history.h"

#include "absl/strings/str_cat.h"
#include "fairfill/error.h"
#include "server/pipeline/refusals.h"

namespace fairfill::server {

void History::Reset(Revision revision) {
  items_.clear();
  changes_ = log_bytes_ = 0;
  latest_ = revision;
}

bool History::IsOverLimit() const {
  return items_.size() > limits_.revisions || (changes_ > limits_.changes && items_.size() > 1) ||
         log_bytes_ > limits_.log_bytes;
}

void History::Append(Position position, const Entry& entry, std::size_t log_bytes) {
  {
    const std::lock_guard lock(mutex_);
    for (const std::shared_ptr<const Record>& record : entry) {
      if (!record->replacement.empty()) Reset(record->revision);
      if (record->plan.changes.empty()) continue;
      if (record->revision != latest_ + 1) Reset(record->revision - 1);
      items_.push_back({position, record});
      changes_ += record->plan.changes.size();
      ++latest_;
    }
    if (!items_.empty()) {
      items_.back().log_bytes += log_bytes;
      log_bytes_ += log_bytes;
    }
    while (IsOverLimit()) {
      changes_ -= items_.front().record->plan.changes.size();
      log_bytes_ -= items_.front().log_bytes;
      items_.pop_front();
    }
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
  Entry records;
  for (std::size_t i = revision - oldest, changes = 0;
       i < items_.size() && changes < kMostChangesAtOnce; ++i) {
    records.push_back(items_[i].record);
    changes += records.back()->plan.changes.size();
  }
  return records;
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
