#pragma once

// Every call passes here before it takes a place in any queue, a thread or memory. The service has
// a bound on each of those, and a caller who is no admin may have only a part of that. So however
// much such a caller sends, the others find room.

#include <atomic>
#include <map>
#include <mutex>
#include <string>

#include "absl/status/statusor.h"
#include "server/access/caller.h"
#include "server/pipeline/observer.h"

namespace fairfill::server {

struct AdmissionLimits {
  int watches = 2000;
  int watches_per_caller = 100;
  std::size_t queued_writes = 0;
};

// How much of one thing callers hold. Thread-safe.
class Quota {
 public:
  struct Limits {
    std::int64_t in_all = kNone;
    std::int64_t per_caller = kNone;  // For those that are bounded.
    std::int64_t kept_for_admins = 0;
  };
  static constexpr std::int64_t kNone = std::numeric_limits<std::int64_t>::max();

  // `what` completes "too many ...".
  Quota(const char* what, CallerBound bound, const Limits& limits, Observer& observer)
      : what_(what), bound_(bound), limits_(limits), observer_(observer) {}

  // Fails with OVERLOADED. A caller who holds nothing may take more than its part in one piece.
  absl::Status Take(const Caller& caller, std::int64_t amount = 1);
  void GiveBack(const Caller& caller, std::int64_t amount = 1);

  std::int64_t held() const;
  std::int64_t HeldBy(const Caller& bounded_caller) const;

 private:
  const char* what_;
  const CallerBound bound_;
  const Limits limits_;
  Observer& observer_;

  mutable std::mutex mutex_;
  std::int64_t held_ = 0;
  std::map<std::string, std::int64_t> held_by_caller_;
};

// The replies that callers have not read yet. A reply's size is known only when it is too late to
// refuse the call, so this is no Quota. Thread-safe.
class UnreadReplies {
 public:
  explicit UnreadReplies(Observer& observer) : observer_(observer) {}

  // The caller's bytes, which the port keeps up to date. All admins share one count.
  std::atomic<std::size_t>& BytesOf(const Caller& caller);

  // Refuses a new call of a caller who has too many.
  absl::Status CheckNewCall(const Caller& caller, std::size_t unread_bytes) const;

  // Calls that were admitted together can still have large replies each. So past twice the bound, a
  // large reply is replaced by this error, which has the caller try again.
  absl::Status CheckReply(const Caller& caller, std::size_t unread_bytes, std::size_t bytes) const;

 private:
  Observer& observer_;
  std::atomic<std::size_t> of_admins_ = 0;
  std::mutex mutex_;
  std::map<std::string, std::atomic<std::size_t>> of_others_;
};

// Each watch has a thread. A caller's watches take turns at making events, or a hundred of them
// would have a hundred times the writer's share of the processors. Thread-safe.
class WatchTurns {
 public:
  std::mutex& Of(const Caller& caller) {
    const std::scoped_lock lock(mutex_);
    return turns_[caller.name];
  }

 private:
  std::mutex mutex_;
  std::map<std::string, std::mutex> turns_;
};

struct Admission {
  Admission(const AdmissionLimits& limits, Observer& observer);

  Quota calls;
  Quota heartbeats;  // Apart from the other calls, since to shed them would end leases.
  Quota request_bytes;
  UnreadReplies replies;
  Quota watches;
  WatchTurns watch_turns;
  Quota solves;
  Quota transfers;
};

}  // namespace fairfill::server
