#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "absl/status/status.h"
#include "absl/strings/cord.h"

namespace fairfill::server {

// The shared things of which a caller who is no admin may have only a part.
enum class CallerBound : std::uint8_t {
  kCalls,
  kRequestBytes,
  kReplyBytes,
  kWatches,
  kSolves,
  kJobs,
  kRuleBytes,
  kWriterTime,
  kReaderTime,
};

// As the metrics name it.
inline const char* NameOf(CallerBound bound) {
  constexpr std::array kNames = {"calls", "request_bytes", "reply_bytes", "watches",    "solves",
                                 "jobs",  "rule_bytes",    "writer_time", "reader_time"};
  return kNames.at(static_cast<std::size_t>(bound));
}

inline constexpr const char* kCallerBoundKey = "fairfill/caller-bound";

// Marks a refusal, so that whoever passes it on can count it.
inline absl::Status PastBound(CallerBound bound, absl::Status refusal) {
  refusal.SetPayload(kCallerBoundKey, absl::Cord(std::string(1, static_cast<char>(bound))));
  return refusal;
}

inline std::optional<CallerBound> BoundPassedIn(const absl::Status& status) {
  const auto mark = status.GetPayload(kCallerBoundKey);
  return mark ? std::optional(static_cast<CallerBound>((*mark)[0])) : std::nullopt;
}

}  // namespace fairfill::server
