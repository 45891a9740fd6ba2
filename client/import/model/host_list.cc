#include "client/import/model/host_list.h"

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "base/errors.h"
#include "scheduler_core/model/limits.h"

namespace fairfill::importer {
namespace {

struct NumberRange {
  std::uint64_t first = 0;
  std::uint64_t last = 0;
  std::size_t width = 0;  // Shorter numbers get leading zeros.
};

// Text, and then one number of any of the ranges if there are ranges.
struct NamePart {
  std::string_view text;
  std::vector<NumberRange> ranges = {};
};

std::optional<std::uint64_t> ReadHostNumber(std::string_view digits) {
  constexpr std::size_t kMostDigits = 18;
  std::uint64_t number = 0;
  const char* end = digits.data() + digits.size();
  const bool valid = !digits.empty() && digits.size() <= kMostDigits &&
                     std::from_chars(digits.data(), end, number).ptr == end;
  return valid ? std::optional(number) : std::nullopt;
}

absl::StatusOr<NumberRange> ReadNumberRange(std::string_view written) {
  const std::string text = absl::StrReplaceAll(
      std::string(written), {{"..", "-"}, {":", "-"}, {"\u2013", "-"}, {" ", ""}});
  const std::size_t dash = text.find('-');
  const std::string low = text.substr(0, dash);
  const std::optional<std::uint64_t> first = ReadHostNumber(low);
  const std::optional<std::uint64_t> last =
      dash == std::string::npos ? first : ReadHostNumber(text.substr(dash + 1));
  if (first && last && *first <= *last) return NumberRange{*first, *last, low.size()};
  return InvalidField("", written, "expected rising ranges of numbers, as in n[01-16,20]");
}

absl::StatusOr<std::vector<NamePart>> ReadNameParts(std::string_view pattern) {
  std::vector<NamePart> parts;
  for (std::string_view rest = pattern; !rest.empty();) {
    const std::size_t open = rest.find_first_of("[]{}");
    NamePart& part = parts.emplace_back(NamePart{rest.substr(0, open)});
    if (open == std::string_view::npos) break;
    const std::size_t close = rest.find(rest[open] == '[' ? ']' : '}', open);
    if (close == std::string_view::npos || rest[open] == ']' || rest[open] == '}') {
      return InvalidField("", pattern, "the brackets do not pair; the list may be cut short");
    }
    for (const auto range : SplitOutsideBrackets(rest.substr(open + 1, close - open - 1), ",;")) {
      FAIRFILL_ASSIGN_OR_RETURN(part.ranges.emplace_back(), ReadNumberRange(range));
    }
    if (part.ranges.empty()) return InvalidField("", pattern, "the brackets are empty");
    if (parts.size() > limits::kNameBytes) break;  // The name is too long already.
    rest.remove_prefix(close + 1);
  }
  return parts;
}

absl::Status CheckExpansion(const std::vector<NamePart>& parts, std::size_t names_before) {
  constexpr std::uint64_t kTooMany = limits::kServers + 1;
  std::uint64_t names = 1;
  std::size_t longest = 0;
  for (const NamePart& part : parts) {
    std::uint64_t numbers = part.ranges.empty() ? 1 : 0;
    std::size_t digits = 0;
    for (const NumberRange& range : part.ranges) {
      numbers = std::min(numbers + (range.last - range.first + 1), kTooMany);
      digits = std::max({digits, range.width, std::to_string(range.last).size()});
    }
    names = std::min(names * numbers, kTooMany);
    longest += part.text.size() + digits;
  }
  if (longest > limits::kNameBytes) return OverLimit("", limits::kNameBytes, "bytes in a name");
  if (names_before + names < kTooMany) return absl::OkStatus();
  return OverLimit("", limits::kServers, "names in a host list");
}

void AppendNames(const std::vector<NamePart>& parts, std::size_t next, std::string& name,
                 std::vector<std::string>& names) {
  if (next == parts.size()) return names.push_back(name);
  name += parts[next].text;
  if (parts[next].ranges.empty()) return AppendNames(parts, next + 1, name, names);
  const std::size_t stem = name.size();
  for (const NumberRange& range : parts[next].ranges) {
    for (std::uint64_t number = range.first; number <= range.last; ++number) {
      const std::string digits = std::to_string(number);
      name.resize(stem);
      name.append(range.width - std::min(range.width, digits.size()), '0').append(digits);
      AppendNames(parts, next + 1, name, names);
    }
  }
}

}  // namespace

absl::StatusOr<std::vector<std::string>> ExpandHostList(std::string_view list) {
  std::vector<std::string> names;
  for (const std::string_view pattern : SplitOutsideBrackets(list, ",; \t\n")) {
    FAIRFILL_ASSIGN_OR_RETURN(const std::vector<NamePart> parts, ReadNameParts(pattern));
    FAIRFILL_RETURN_IF_ERROR(CheckExpansion(parts, names.size()));
    std::string name;
    AppendNames(parts, 0, name, names);
  }
  return names;
}

bool LooksLikeHostList(std::string_view cell) {
  const std::vector<std::string_view> patterns = SplitOutsideBrackets(cell, ",; \t\n");
  const auto has_range = [](std::string_view pattern) {
    const std::size_t open = pattern.find_first_of("[{");
    const std::size_t inside = pattern.find_first_not_of("[{ ", open);
    return inside != std::string_view::npos && absl::ascii_isdigit(pattern[inside]);
  };
  const auto is_numbered_host = [&](std::string_view pattern) {
    return has_range(pattern) || (absl::ascii_isalpha(pattern[0]) &&
                                  pattern.find_first_of("0123456789") != std::string_view::npos);
  };
  if (patterns.size() < 2) return !patterns.empty() && has_range(patterns[0]);
  // In "db [2]" the brackets are a footnote.
  if (std::any_of(patterns.begin(), patterns.end(),
                  [&](std::string_view each) { return each[0] != '[' && has_range(each); })) {
    return true;
  }
  return SplitOutsideBrackets(cell, ",").size() == patterns.size() &&
         (cell.find(' ') == std::string_view::npos ||
          std::all_of(patterns.begin(), patterns.end(), is_numbered_host));
}

std::vector<std::string_view> SplitOutsideBrackets(std::string_view text,
                                                   std::string_view separators) {
  std::vector<std::string_view> parts;
  std::size_t start = 0;
  bool inside = false;
  for (std::size_t i = 0; i <= text.size(); ++i) {
    if (i == text.size() || (!inside && separators.find(text[i]) != std::string_view::npos)) {
      if (i > start) parts.push_back(text.substr(start, i - start));
      start = i + 1;
    } else if (text[i] == '[' || text[i] == '{' || text[i] == '(') {
      inside = true;
    } else if (text[i] == ']' || text[i] == '}' || text[i] == ')') {
      inside = false;
    }
  }
  return parts;
}

}  // namespace fairfill::importer
