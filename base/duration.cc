#include "base/duration.h"

#include "absl/strings/ascii.h"

namespace fairfill {
namespace {

std::optional<absl::Duration> ParseWithoutDays(const std::string& text) {
  absl::Duration duration;
  return absl::ParseDuration(text, &duration) ? std::optional(duration) : std::nullopt;
}

}  // namespace

std::optional<absl::Duration> ParseDuration(const std::string& text) {
  constexpr int kHoursInDay = 24;
  const std::size_t unit = text.find_first_not_of("0123456789.");
  if (unit == std::string::npos || text[unit] != 'd') return ParseWithoutDays(text);
  const auto days_as_hours = ParseWithoutDays(text.substr(0, unit) + "h");
  const std::string rest = unit + 1 == text.size() ? "0s" : text.substr(unit + 1);
  const auto beyond_days = ParseWithoutDays(rest);
  if (!days_as_hours || !beyond_days || !absl::ascii_isdigit(rest[0])) return std::nullopt;
  return *days_as_hours * kHoursInDay + *beyond_days;
}

}  // namespace fairfill
