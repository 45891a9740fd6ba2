#include "cluster_file/document/values.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/duration.h"
#include "base/text.h"
#include "base/time_text.h"
#include "fairfill/quantity.h"

namespace fairfill::document {
namespace {

std::string Trimmed(Node node) {
  std::string text(node.text());
  absl::StripAsciiWhitespace(&text);
  return text;
}

bool HasOnly(std::string_view text, std::string_view characters) {
  return !text.empty() && text.find_first_not_of(characters) == std::string_view::npos;
}

// "1 h 30 m" is plain enough, but "1 5s" must not become "15s".
std::string WithoutSpacesAtUnits(std::string_view text) {
  std::string joined;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool inner_space = text[i] == ' ' && i > 0 && i + 1 < text.size();
    if (inner_space && absl::ascii_isalpha(text[i - 1]) != absl::ascii_isalpha(text[i + 1]))
      continue;
    joined += text[i];
  }
  return joined;
}

}  // namespace

absl::Status Unexpected(Node node, std::string_view expected) {
  const std::string cause = "expected " + std::string(expected);
  switch (node.kind()) {
    case Kind::kList:
      return InvalidField("", "", cause + ", but found a list");
    case Kind::kMapping:
      return InvalidField("", "", cause + ", but found a mapping");
    case Kind::kNull:
      return InvalidField("", node.text(), cause + ", but found no value");
    case Kind::kText:
      break;
  }
  return InvalidField("", node.text(), node.text().empty() ? cause + ", but found \"\"" : cause);
}

absl::StatusOr<std::string> ReadText(Node node) {
  if (node.kind() != Kind::kText) return Unexpected(node, "text");
  return std::string(node.text());
}

absl::StatusOr<std::int64_t> ReadInteger(Node node) {
  const std::string text = Trimmed(node);
  if (std::int64_t value = 0; absl::SimpleAtoi(text, &value)) return value;
  if (HasOnly(text, "0123456789")) return InvalidField("", text, "too large");

  // Programs that hold numbers as floats write 3.0 and 1e+06.
  if (HasOnly(text, "0123456789.eE+-")) {
    const bool negative = text.starts_with('-');
    const std::string size = text.substr(negative ? 1 : 0);
    const absl::StatusOr<Milli> down = ParseCapacity("", size);
    if (down.ok() && down == ParseDemand("", size) && *down % kMilliPerUnit == 0) {
      return (negative ? -*down : *down) / kMilliPerUnit;
    }
  }
  return Unexpected(node, "a whole number");
}

absl::StatusOr<bool> ReadBoolean(Node node) {
  const std::string text = absl::AsciiStrToLower(Trimmed(node));
  if (text == "true" || text == "yes" || text == "on") return true;
  if (text == "false" || text == "no" || text == "off") return false;
  return Unexpected(node, "true or false");
}

absl::StatusOr<absl::Duration> ReadDuration(Node node) {
  const std::string text = WithoutSpacesAtUnits(Trimmed(node));
  if (const std::optional<absl::Duration> duration = ParseDuration(text)) return *duration;
  if (double number = 0; HasOnly(text, "0123456789.") && absl::SimpleAtod(text, &number)) {
    if (number == 0) return absl::ZeroDuration();
    const std::string shown = Printable(text, 20);
    return InvalidField("", text, absl::StrCat("needs a unit, as in ", shown, "s or ", shown, "m"));
  }
  return Unexpected(node, "a duration in ms, s, m, h or d, such as 30s or 1h30m");
}

// Without an offset, the same file would mean another time on each machine.
absl::StatusOr<absl::Time> ReadTime(Node node) {
  if (const std::optional<absl::Time> time = ParseTimeWithOffset(Trimmed(node))) return *time;
  return Unexpected(
      node, "a time with its offset, such as 2027-03-02T08:00:00Z or 2027-03-02T09:00:00+01:00");
}

absl::Status UnknownKey(std::string_view key, std::span<const std::string> known) {
  std::string advice = DidYouMean(key, known);
  if (advice.empty()) advice = "; the keys here are " + absl::StrJoin(known, ", ");
  if (key.find(':') != std::string_view::npos) advice = "; put a space after the colon";
  if (key.find("\u00A0") != std::string_view::npos) advice = "; it holds a no-break space";
  if (key.ends_with(')')) advice = "; between braces, quote text that holds a comma";
  return Error(absl::StatusCode::kInvalidArgument, {"UNKNOWN_KEY", std::string(key)},
               "unknown key" + advice);
}

absl::Status CheckKeys(Node node, std::span<const std::string> known) {
  if (node.kind() != Kind::kMapping) return Unexpected(node, "a mapping of keys to values");
  for (std::size_t i = 0; i < node.size(); ++i) {
    const std::string_view key = node.key(i).text();
    if (std::find(known.begin(), known.end(), key) == known.end()) return UnknownKey(key, known);
  }
  return absl::OkStatus();
}

std::string ItemPath(std::string_view list, std::size_t index) {
  return absl::StrCat(std::string(list), "[", index, "]");
}

}  // namespace fairfill::document
