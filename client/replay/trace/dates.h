#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/time/time.h"

namespace fairfill::replay {

// A moment as time since 1970. "02/06/2025" is a different one in Europe and in America, and
// "13/06/2025" is none in America. Most notations give the same both ways.
struct DateReadings {
  std::optional<absl::Duration> day_first = {};
  std::optional<absl::Duration> month_first = {};
  bool has_zone = false;  // Without one it is read as UTC.
};

// Reads a date from 1970 to 2069 with a year of four digits, and perhaps a time of day and a zone.
std::optional<DateReadings> ParseDate(std::string_view text);

// Reads a date from 2000 to 2069 as spreadsheets store it: "45123.5" is noon on 16 July 2023.
std::optional<absl::Duration> ParseSerialDate(const std::string& number);

// The error for a date whose readings differ. It names both, and no field.
absl::Status AmbiguousDate(std::string_view text, const DateReadings& readings);

}  // namespace fairfill::replay
