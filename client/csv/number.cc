#include "client/csv/number.h"

#include <algorithm>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"

namespace fairfill::csv {
namespace {

// A number as it reads by itself, with a lone point or comma taken for the decimal mark.
struct WrittenNumber {
  std::string whole;
  std::string fraction = {};
  char group_mark = '\0';
  char decimal_mark = '\0';
  bool may_be_thousands = false;  // As "1,234" may.

  // The decimal mark of the table in which this number stands, if it tells.
  std::optional<char> ShownMark() const {
    if (may_be_thousands) return std::nullopt;
    if (group_mark == '.' || group_mark == ',') return group_mark == '.' ? ',' : '.';
    const bool has_fraction = !fraction.empty() && fraction.find(' ') == std::string::npos;
    return has_fraction ? std::optional(decimal_mark) : std::nullopt;
  }
};

// Whether `whole` is digits in groups of three, as "1,234,567" is.
bool IsGrouped(const std::string& whole, char mark) {
  const std::vector<std::string> groups = absl::StrSplit(whole, mark);
  const auto is_three = [](const std::string& group) { return group.size() == 3; };
  return groups.size() > 1 && !groups[0].empty() && groups[0].size() <= 3 && groups[0][0] != '0' &&
         std::all_of(groups.begin() + 1, groups.end(), is_three);
}

std::optional<WrittenNumber> SplitNumber(std::string_view written) {
  const std::string text = absl::StrReplaceAll(
      std::string(written), {{"\u00A0", " "}, {"\u202F", " "}, {"'", " "}, {"\u2019", " "}});
  if (text.find_first_not_of("0123456789., ") != std::string::npos) return std::nullopt;
  const std::size_t last = text.find_last_of(".,");
  const bool repeated = last != std::string::npos && text.find(text[last]) != last;
  const std::size_t point = repeated ? std::string::npos : last;
  WrittenNumber number = {text.substr(0, point)};
  if (point != std::string::npos) {
    number.decimal_mark = text[point];
    number.fraction = text.substr(point + 1);
  }
  if (const std::size_t mark = number.whole.find_first_of("., "); mark != std::string::npos) {
    number.group_mark = number.whole[mark];
    if (!IsGrouped(number.whole, number.group_mark)) return std::nullopt;
    std::erase(number.whole, number.group_mark);
  } else {
    number.may_be_thousands = point != std::string::npos && IsGrouped(text, text[point]);
  }
  return number;
}

std::string_view WithoutUnit(std::string_view cell) {
  while (!cell.empty() && absl::ascii_isalpha(cell.back())) cell.remove_suffix(1);
  return Trim(cell);
}

}  // namespace

const std::string& NumberReader::DecimalMarks() {
  if (decimal_marks_) return *decimal_marks_;
  std::string& marks = decimal_marks_.emplace();
  for (std::vector<std::string> cells; rows_.Next(cells).value_or(false);) {
    for (std::size_t place = 0; place < cells.size(); ++place) {
      if (!holds_numbers_(place)) continue;
      const std::optional<WrittenNumber> number = SplitNumber(WithoutUnit(cells[place]));
      const std::optional<char> mark = number ? number->ShownMark() : std::nullopt;
      if (mark && marks.find(*mark) == std::string::npos) marks += *mark;
    }
  }
  return marks;
}

absl::StatusOr<std::string> NumberReader::Plain(std::string_view written) {
  const std::optional<WrittenNumber> number = SplitNumber(written);
  if (!number) return std::string(written);
  if (number->decimal_mark == '\0') return number->whole;
  std::string with_fraction = number->whole + "." + number->fraction;
  if (!number->may_be_thousands) return with_fraction;
  const std::string& shown = DecimalMarks();
  if (shown.size() == 1) {
    return shown[0] == number->decimal_mark ? with_fraction : number->whole + number->fraction;
  }
  // Semicolons come from places that group thousands with a point.
  if (shown.empty() && number->decimal_mark == '.' && rows_.separator() != ';')
    return with_fraction;
  return InvalidField("", written,
                      "could mean thousands or a fraction; save numbers without a thousands "
                      "separator, and fractions with other than three digits");
}

}  // namespace fairfill::csv
