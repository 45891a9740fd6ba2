#include "base/natural_order.h"

#include <algorithm>

#include "absl/strings/ascii.h"

namespace fairfill {
namespace {

// Removes the digits at the front, and returns them without leading zeros.
std::string_view TakeDigits(std::string_view& text) {
  const auto* end = std::ranges::find_if_not(text, absl::ascii_isdigit);
  const std::string_view digits(text.begin(), end);
  text.remove_prefix(digits.size());
  return digits.substr(std::min(digits.find_first_not_of('0'), digits.size()));
}

}  // namespace

bool PrecedesNaturally(std::string_view a, std::string_view b) {
  std::string_view first = a;
  std::string_view second = b;
  while (!first.empty() && !second.empty()) {
    if (absl::ascii_isdigit(first[0]) && absl::ascii_isdigit(second[0])) {
      const std::string_view one = TakeDigits(first);
      const std::string_view other = TakeDigits(second);
      if (one != other) return one.size() != other.size() ? one.size() < other.size() : one < other;
    } else if (first[0] != second[0]) {
      return first < second;
    } else {
      first.remove_prefix(1);
      second.remove_prefix(1);
    }
  }
  return first.empty() && second.empty() ? a < b : first.empty();
}

}  // namespace fairfill
