#include "server/rpc/admission.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "server/pipeline/refusals.h"

namespace fairfill::server {
namespace {

// Each is a quarter of the smallest queue that such calls wait in.
constexpr std::int64_t kMostCallsPerCaller = 1024;
constexpr std::int64_t kMostHeartbeatsPerCaller = 8192;
constexpr std::int64_t kMostRequestBytesPerCaller = 32 << 20;

constexpr std::size_t kMostUnreadBytesOfAdmins = std::size_t{256} << 20U;
constexpr std::size_t kMostUnreadBytesPerCaller = std::size_t{32} << 20U;
constexpr std::size_t kLargestReplyAlwaysSent = 16 << 10;

// An option may make the whole smaller than the usual part.
std::int64_t PartOf(std::int64_t whole, std::int64_t usual) {
  return std::min(std::max<std::int64_t>(whole / 4, 1), usual);
}

}  // namespace

absl::Status Quota::Take(const Caller& caller, std::int64_t amount) {
  const std::lock_guard lock(mutex_);
  if (held_ + amount > limits_.in_all - (caller.is_bounded() ? limits_.kept_for_admins : 0))
    return Overloaded(what_);
  if (caller.is_bounded()) {
    std::int64_t& own = held_by_caller_[caller.name];
    if (own > 0 && own + amount > limits_.per_caller) {
      observer_.OnBoundReached(caller.name, bound_);
      return Overloaded(
          absl::StrCat(what_, " for \"", caller.name, "\", who may have ", limits_.per_caller));
    }
    own += amount;
  }
  held_ += amount;
  return absl::OkStatus();
}

void Quota::GiveBack(const Caller& caller, std::int64_t amount) {
  const std::lock_guard lock(mutex_);
  held_ -= amount;
  if (caller.is_bounded()) held_by_caller_[caller.name] -= amount;
}

std::int64_t Quota::held() const {
  const std::lock_guard lock(mutex_);
  return held_;
}

std::int64_t Quota::HeldBy(const Caller& bounded_caller) const {
  const std::lock_guard lock(mutex_);
  const auto own = held_by_caller_.find(bounded_caller.name);
  return own == held_by_caller_.end() ? 0 : own->second;
}

std::atomic<std::size_t>& UnreadReplies::BytesOf(const Caller& caller) {
  if (!caller.is_bounded()) return of_admins_;
  const std::lock_guard lock(mutex_);
  return of_others_[caller.name];
}

absl::Status UnreadReplies::CheckNewCall(const Caller& caller, std::size_t unread_bytes) const {
  if (unread_bytes <= (caller.is_bounded() ? kMostUnreadBytesPerCaller : kMostUnreadBytesOfAdmins))
    return absl::OkStatus();
  if (caller.is_bounded()) observer_.OnBoundReached(caller.name, CallerBound::kReplyBytes);
  return Overloaded("replies are not being read");
}

absl::Status UnreadReplies::CheckReply(const Caller& caller, std::size_t unread_bytes,
                                       std::size_t bytes) const {
  if (!caller.is_bounded() || bytes <= kLargestReplyAlwaysSent ||
      unread_bytes <= 2 * kMostUnreadBytesPerCaller)
    return absl::OkStatus();
  observer_.OnBoundReached(caller.name, CallerBound::kReplyBytes);
  return Error(absl::StatusCode::kUnavailable, {"REPLY_DROPPED"},
               "the call was carried out, but too many replies are not being read; repeat it with "
               "the same request id");
}

Admission::Admission(const AdmissionLimits& limits, Observer& observer)
    : calls("calls are under way", CallerBound::kCalls,
            {.per_caller =
                 PartOf(static_cast<std::int64_t>(limits.queued_writes), kMostCallsPerCaller)},
            observer),
      heartbeats("heartbeats are under way", CallerBound::kCalls,
                 {.per_caller = kMostHeartbeatsPerCaller}, observer),
      request_bytes("bytes of requests are under way", CallerBound::kRequestBytes,
                    {.per_caller = kMostRequestBytesPerCaller}, observer),
      replies(observer),
      watches("watches are open", CallerBound::kWatches,
              {.in_all = limits.watches,
               .per_caller = PartOf(limits.watches, limits.watches_per_caller),
               .kept_for_admins = limits.watches / 10},
              observer),
      solves("optima are being solved", CallerBound::kSolves, {.in_all = 2, .per_caller = 1},
             observer),
      transfers("backups and restores are running", CallerBound::kCalls, {.in_all = 2}, observer) {}

}  // namespace fairfill::server
