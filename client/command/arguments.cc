#include "client/command/arguments.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "base/duration.h"
#include "base/errors.h"
#include "base/text.h"

namespace fairfill::cli {
namespace {

std::optional<bool> ReadFlag(const std::string& text) {
  bool value = false;
  if (text == "on" || text == "off") return text == "on";
  return absl::SimpleAtob(text, &value) ? std::optional(value) : std::nullopt;
}

template <typename Integer>
std::optional<Integer> ReadWhole(const std::string& text) {
  Integer value = 0;
  if (!absl::SimpleAtoi(text, &value) || std::cmp_less(value, 0)) return std::nullopt;
  return value;
}

std::optional<absl::Duration> ReadDuration(const std::string& text) {
  if (text == "off") return absl::InfiniteDuration();
  const std::optional<absl::Duration> value = ParseDuration(text);
  return value >= absl::ZeroDuration() ? value : std::nullopt;
}

// What is wrong with `value`, or nothing.
std::string ValueError(const Option& option, const std::string& value) {
  switch (option.type) {
    case Option::Type::kFlag:
      return ReadFlag(value) ? "" : "expected true or false";
    case Option::Type::kCount:
      return ReadWhole<std::int64_t>(value) ? "" : "expected a whole number, 0 or more";
    case Option::Type::kUnsigned:
      return ReadWhole<std::uint64_t>(value) ? "" : "expected a whole number, 0 or more";
    case Option::Type::kDuration:
      return ReadDuration(value) ? "" : "expected a duration such as 90s, 5m or 2d, or off";
    case Option::Type::kText:
      break;
  }
  // An unset shell variable must not widen a command, as `release web --on "$SERVER"` would.
  if (value.empty()) return "must not be empty";
  const std::vector<std::string>& choices = option.choices;
  if (choices.empty() || std::find(choices.begin(), choices.end(), value) != choices.end()) {
    return "";
  }
  return "expected one of " + absl::StrJoin(choices, ", ") + DidYouMean(value, choices);
}

}  // namespace

Option Option::Flag(std::string name, std::string help) {
  return {.name = std::move(name), .help = std::move(help)};
}

Option Option::Value(std::string name, Type type, std::string value_name, std::string help) {
  return {std::move(name), type, std::move(value_name), std::move(help)};
}

Option Option::Positional(std::string name, std::string help) {
  return {.name = std::move(name), .type = Type::kText, .help = std::move(help), .required = true};
}

Option Option::Optional() const {
  Option option = *this;
  option.required = false;
  return option;
}

Option Option::Repeated() const {
  Option option = *this;
  option.repeated = true;
  return option;
}

Option Option::OneOf(std::vector<std::string> values) const {
  Option option = *this;
  option.choices = std::move(values);
  return option;
}

absl::Status Arguments::Add(const Option& option, const std::string& source,
                            const std::string& value) {
  const std::string fault = ValueError(option, value);
  if (!fault.empty()) return InvalidField(source, value, fault);
  values_[option.name].push_back(value);
  return absl::OkStatus();
}

bool Arguments::Flag(const std::string& name) const { return ReadFlag(Text(name)).value_or(false); }

std::string Arguments::Text(const std::string& name) const {
  return Has(name) ? values_.at(name).back() : "";
}

std::vector<std::string> Arguments::Texts(const std::string& name) const {
  return Has(name) ? values_.at(name) : std::vector<std::string>();
}

std::vector<std::string> Arguments::Items(const std::string& name) const {
  std::vector<std::string> items;
  for (const std::string& text : Texts(name)) {
    for (const absl::string_view item : absl::StrSplit(text, ',')) {
      items.emplace_back(absl::StripAsciiWhitespace(item));
    }
  }
  return items;
}

std::optional<std::int64_t> Arguments::Count(const std::string& name) const {
  return ReadWhole<std::int64_t>(Text(name));
}

std::vector<std::uint64_t> Arguments::Unsigneds(const std::string& name) const {
  std::vector<std::uint64_t> numbers;
  for (const std::string& text : Texts(name)) {
    numbers.push_back(ReadWhole<std::uint64_t>(text).value_or(0));
  }
  return numbers;
}

std::optional<absl::Duration> Arguments::Duration(const std::string& name) const {
  return ReadDuration(Text(name));
}

}  // namespace fairfill::cli
