#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

// Lengths of time as people and programs write them. Errors name no field.
namespace fairfill::replay {

// An hour for "h", "hr" or "hours", and so on. `word` is in lower case.
std::optional<absl::Duration> TimeUnit(std::string_view word);

// What a column's heading says about values that do not say it themselves.
struct TimeNotation {
  std::optional<absl::Duration> unit = {};  // Of a bare number, which is otherwise in seconds.
  std::optional<absl::Duration> short_clock_unit = {};  // Of the 1 in "1:30".
};

// Reads "90", "1h30m", "2 days", "1:30:00", Slurm's "1-02:00:00", Python's "1 day, 2:00:00" and
// ISO 8601's "PT1H30M".
absl::StatusOr<absl::Duration> ParseTimeSpan(std::string_view text, const TimeNotation& notation);

// Rounds to milliseconds, and refuses what is negative or too long. `text` is for the message.
absl::StatusOr<absl::Duration> InRange(absl::Duration time, std::string_view text);

}  // namespace fairfill::replay
