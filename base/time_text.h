#pragma once

#include <optional>
#include <string>

#include "absl/time/time.h"

namespace fairfill {

// "2027-03-02T08:00:00Z", with a fraction only if it has one.
std::string FormatUtc(absl::Time time);

// A date and a time of day with an offset, such as "2027-03-02T08:00:00Z" or
// "2027-03-02 09:00 +01:00".
std::optional<absl::Time> ParseTimeWithOffset(const std::string& text);

// A time as people type it: that, or in `zone` "2027-03-02 08:00", "2027-03-02", "08:00",
// "tomorrow 08:00" or "tuesday 08:00"; or "now", or a duration such as "90m" or "+2d". Those
// without a date mean the first such time after `from`.
std::optional<absl::Time> ParseTypedTime(const std::string& text, absl::Time from,
                                         absl::TimeZone zone);

}  // namespace fairfill
