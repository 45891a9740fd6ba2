#include "client/command/output/units.h"

#include <charconv>
#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "fairfill/quantity.h"

namespace fairfill::cli {
namespace {

constexpr std::string_view kBinaryPrefixes = "KMGTPE";

// `number` is a decimal. Groups its thousands and drops the zeros that end its fraction.
std::string GroupDigits(std::string number) {
  if (number.find('.') != std::string::npos) {
    number.erase(number.find_last_not_of('0') + 1);
    if (number.back() == '.') number.pop_back();
  }
  const std::size_t first_digit = number.starts_with('-') ? 1 : 0;
  for (std::size_t end = std::min(number.find('.'), number.size()); end > first_digit + 3;) {
    number.insert(end -= 3, ",");
  }
  return number;
}

}  // namespace

std::string Grouped(std::int64_t count) { return GroupDigits(std::to_string(count)); }

std::string Counted(std::int64_t count, std::string_view noun) {
  return Grouped(count) + " " + std::string(noun) + (count == 1 ? "" : "s");
}

std::string ListCounts(const std::vector<std::pair<std::int64_t, const char*>>& counts) {
  std::vector<std::string> parts;
  for (const auto& [count, what] : counts) {
    if (count > 0) parts.push_back(Grouped(count) + " " + what);
  }
  return absl::StrJoin(parts, ", ");
}

std::string Percent(double fraction) {
  if (fraction > 0 && fraction < 0.0001) return "<0.01%";
  return absl::StrFormat("%.*f%%", fraction > 0 && fraction < 0.01 ? 2 : 1, 100 * fraction);
}

std::string HumanSeconds(double seconds) {
  if (seconds < 59.95)
    return GroupDigits(absl::StrFormat("%.*f", seconds < 1 ? 3 : 1, seconds)) + "s";
  const std::int64_t whole = std::llround(seconds);
  if (whole < 3600) return absl::StrFormat("%dm%02ds", whole / 60, whole % 60);
  if (whole < 86400) return absl::StrFormat("%dh%02dm", whole / 3600, whole / 60 % 60);
  return absl::StrFormat("%dd%02dh", whole / 86400, whole / 3600 % 24);
}

std::string TimeUntil(absl::Time time, absl::Time now) {
  const double seconds = std::ceil(absl::ToDoubleSeconds(time - now));
  return seconds > 0 ? "in " + HumanSeconds(seconds) : "due";
}

double QuantityValue(std::string_view quantity) {
  double value = 0;
  const char* end = quantity.data() + quantity.size();
  const char* suffix = std::from_chars(quantity.data(), end, value, std::chars_format::fixed).ptr;
  const std::size_t prefix = suffix == end ? std::string_view::npos : kBinaryPrefixes.find(*suffix);
  return prefix == std::string_view::npos ? value : value * std::pow(1024.0, prefix + 1);
}

std::string HumanAmount(std::string_view resource, double amount) {
  std::size_t power = 0;
  for (; IsCountedInBytes(resource) && amount >= 1024 && power < kBinaryPrefixes.size(); ++power) {
    amount /= 1024;
  }
  if (power == 0) return GroupDigits(absl::StrFormat("%.*f", amount < 1000 ? 3 : 0, amount));
  return GroupDigits(absl::StrFormat("%.*f", amount < 10 ? 2 : 1, amount)) +
         kBinaryPrefixes[power - 1] + 'i';
}

}  // namespace fairfill::cli
