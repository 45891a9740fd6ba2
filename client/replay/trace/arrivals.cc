#include "client/replay/trace/arrivals.h"

#include <algorithm>

#include "base/errors.h"
#include "base/text.h"
#include "cluster_file/document/document.h"

namespace fairfill::replay {
namespace {

void Extend(std::optional<std::vector<absl::Duration>>& reading,
            std::optional<absl::Duration> arrival) {
  if (reading && arrival) {
    reading->push_back(*arrival);
  } else {
    reading.reset();
  }
}

// Only the time between arrivals matters to a replay.
bool EquallySpaced(const std::vector<absl::Duration>& a, const std::vector<absl::Duration>& b) {
  return std::equal(a.begin(), a.end(), b.begin(),
                    [&](absl::Duration x, absl::Duration y) { return x - a[0] == y - b[0]; });
}

}  // namespace

absl::Status ArrivalColumn::ExpectKind(Kind kind, std::string_view text) {
  if (!kind_) {
    kind_ = kind;
    first_text_ = text;
  }
  if (kind == kind_) return absl::OkStatus();
  const bool both_dates = kind != Kind::kOffset && kind_ != Kind::kOffset;
  return InvalidField("", text,
                      "cannot be compared with the first arrival, " + Printable(first_text_) +
                          (both_dates ? ": a date without a zone could be in UTC or in local time"
                                      : ": use either dates or times from the start"));
}

absl::Status ArrivalColumn::AddOffset(absl::Duration offset, std::string_view text) {
  FAIRFILL_RETURN_IF_ERROR(ExpectKind(Kind::kOffset, text));
  Extend(day_first_, offset);
  month_first_.reset();
  return absl::OkStatus();
}

absl::Status ArrivalColumn::AddDate(const DateReadings& date, std::string_view text,
                                    std::size_t line) {
  FAIRFILL_RETURN_IF_ERROR(
      ExpectKind(date.has_zone ? Kind::kDateWithZone : Kind::kLocalDate, text));
  Extend(day_first_, date.day_first);
  Extend(month_first_, date.month_first);
  if (!day_first_ && !month_first_) {
    return InvalidField("", text, "some dates have the day first, and others the month");
  }
  if (day_first_ && month_first_ && date.day_first != date.month_first && first_ambiguity_.ok()) {
    first_ambiguity_ = AmbiguousDate(text, date);
    first_ambiguous_line_ = line;
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<absl::Duration>> ArrivalColumn::Finish(std::string_view file_name) && {
  if (day_first_ && month_first_ && !EquallySpaced(*day_first_, *month_first_)) {
    return document::AtLine(file_name, first_ambiguous_line_, Within("arrival", first_ambiguity_));
  }
  return std::move(day_first_ ? day_first_ : month_first_).value_or(std::vector<absl::Duration>());
}

}  // namespace fairfill::replay
