#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>

#include "server/records/record.h"
#include "server/store/store.h"

namespace fairfill::server {

// The latest revisions, for watchers. Each watcher reads at its own pace and nothing is queued for
// it, so a slow one costs nothing until it falls off the end. Older revisions are seldom
// read, so they are kept encoded, in a fraction of the memory. Thread-safe.
class History {
 public:
  struct Limits {
    std::size_t revisions = 100'000;
    std::size_t changes = 600'000;  // The latest revision is kept whatever its size.
    // The store keeps every entry since the oldest revision, also those that changed nothing.
    std::size_t log_bytes = std::size_t{128} << 20U;
    // So many of the latest stay decoded, unless they are large.
    std::size_t decoded_changes = 20'000;
    std::size_t decoded_log_bytes = std::size_t{8} << 20U;
  };

  explicit History(const Limits& limits) : limits_(limits) {}

  // Takes the records in order. One that does not follow on, as a restore does not, starts anew.
  void Append(Position position, const Entry& entry, std::size_t log_bytes);

  // Starts anew at `revision`, unless that is where it has got to.
  void ContinueFrom(Revision revision);

  // The next few revisions after `revision`; none if there is none within `timeout`. Fails with
  // OUT_OF_RANGE if they are not retained, and UNAVAILABLE once closed.
  absl::StatusOr<Entry> After(Revision revision, absl::Duration timeout);

  // Encodes some of the revisions that are no longer recent. Call it often, and not on the writer's
  // thread.
  void EncodeOlder();

  Revision latest() const;

  // The oldest log entry that it needs after a restart, or else `otherwise`.
  Position OldestPosition(Position otherwise) const;

  void Close();

 private:
  struct EncodedRecord {
    std::string bytes;
    std::weak_ptr<const Record> decoded;  // So that watchers share one copy. Under decoding_mutex_.
  };

  struct Item {
    Position position;
    std::size_t changes;
    std::shared_ptr<const Record> record;  // Null once it is encoded.
    std::shared_ptr<EncodedRecord> encoded = {};
    std::size_t log_bytes = 0;  // Of the entries from its own up to the next revision's.
  };

  void Reset(Revision revision);
  bool IsOverLimit() const;
  void DropOldest();
  bool HasOneToEncode() const;
  std::shared_ptr<const Record> RecordOf(const Item& item);

  const Limits limits_;
  std::mutex decoding_mutex_;
  mutable std::mutex mutex_;
  std::condition_variable appended_;
  std::deque<Item> items_;  // Their revisions run without a gap up to latest_.
  Revision latest_ = 0;
  std::size_t changes_ = 0;
  std::size_t encoded_items_ = 0;  // They are the oldest.
  std::size_t encoded_changes_ = 0;
  std::size_t log_bytes_ = 0;
  std::size_t encoded_log_bytes_ = 0;
  bool closed_ = false;
};

}  // namespace fairfill::server
