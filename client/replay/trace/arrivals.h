#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/replay/trace/dates.h"

namespace fairfill::replay {

// Collects a job list's arrivals, which can only be read together: all must count from the same
// zero, and one date such as 13/06/2025 says for all of them that the day comes first.
class ArrivalColumn {
 public:
  // `text` is the cell. An error names no field.
  absl::Status AddOffset(absl::Duration offset, std::string_view text);
  absl::Status AddDate(const DateReadings& date, std::string_view text, std::size_t line);

  // The arrivals in the order of adding. An error begins with "FILE:LINE: ".
  absl::StatusOr<std::vector<absl::Duration>> Finish(std::string_view file_name) &&;

 private:
  enum class Kind : std::uint8_t { kOffset, kLocalDate, kDateWithZone };

  absl::Status ExpectKind(Kind kind, std::string_view text);

  std::optional<Kind> kind_;
  std::string first_text_;
  // A reading is dropped at the first date that rules it out.
  std::optional<std::vector<absl::Duration>> day_first_ = std::vector<absl::Duration>();
  std::optional<std::vector<absl::Duration>> month_first_ = std::vector<absl::Duration>();
  absl::Status first_ambiguity_;
  std::size_t first_ambiguous_line_ = 0;
};

}  // namespace fairfill::replay
