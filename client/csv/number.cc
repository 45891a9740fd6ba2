#include <algorithm>

#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"
#include "client/csv/csv.h"

namespace fairfill::csv {
namespace {

// Whether `whole` is digits in groups of three, as "1,234,567" is.
bool IsGrouped(const std::string& whole, char mark) {
  const std::vector<std::string> groups = absl::StrSplit(whole, mark);
  const auto is_three = [](const std::string& group) { return group.size() == 3; };
  return groups.size() > 1 && !groups[0].empty() && groups[0].size() <= 3 && groups[0][0] != '0' &&
         std::all_of(groups.begin() + 1, groups.end(), is_three);
}

}  // namespace

absl::StatusOr<std::string> Row::Number(std::string_view column) const {
  absl::StatusOr<std::string> number = PlainNumber(Text(column));
  if (!number.ok()) return Within(column, number.status());
  return number;
}

absl::StatusOr<std::string> Row::PlainNumber(std::string_view written) const {
  const std::string cell(written);
  const std::string text =
      absl::StrReplaceAll(cell, {{"\u00A0", " "}, {"\u202F", " "}, {"'", " "}, {"\u2019", " "}});
  if (text.find_first_not_of("0123456789., ") != std::string::npos) return cell;
  const std::size_t last = text.find_last_of(".,");
  const bool repeated = last != std::string::npos && text.find(text[last]) != last;
  const std::size_t point = repeated ? std::string::npos : last;
  std::string whole = text.substr(0, point);
  const std::string fraction = point == std::string::npos ? "" : "." + text.substr(point + 1);

  if (const std::size_t mark = whole.find_first_of("., "); mark != std::string::npos) {
    const char group_mark = whole[mark];
    if (!IsGrouped(whole, group_mark)) return cell;
    std::erase(whole, group_mark);
  } else if (point != std::string::npos && IsGrouped(text, text[point])) {
    // Semicolons come from places that group thousands with a point.
    if (text[point] == ',' || header_.separator == ';') {
      return InvalidField("", cell,
                          "could mean thousands or a fraction; save numbers without a thousands "
                          "separator, and fractions with other than three digits");
    }
  }
  return whole + fraction;
}

}  // namespace fairfill::csv
