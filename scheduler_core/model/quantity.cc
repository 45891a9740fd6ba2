#include "fairfill/quantity.h"

#include <algorithm>
#include <optional>

#include "base/errors.h"
#include "scheduler_core/model/limits.h"

namespace fairfill {
namespace {

constexpr std::size_t kLongestText = 128;
constexpr std::string_view kUnitLetters = "KMGTPE";

// digits × 10^decimal_exponent × 1024^binary_exponent
struct Number {
  std::string digits;
  int decimal_exponent = 0;
  int binary_exponent = 0;
};

struct Thousandths {
  Milli rounded_down = 0;
  bool exact = true;
};

absl::Status Invalid(std::string_view text, std::string_view cause) {
  return Error(absl::StatusCode::kInvalidArgument, {"INVALID_QUANTITY", "", std::string(text)},
               cause);
}

std::string_view Trim(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t") + 1);
}

bool Take(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

std::string_view TakeDigits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

std::optional<int> ReadExponent(std::string_view text) {
  if (!Take(text, "e") && !Take(text, "E")) return std::nullopt;
  const bool negative = Take(text, "-");
  if (!negative) Take(text, "+");
  const std::string_view digits = TakeDigits(text);
  if (digits.empty() || !text.empty()) return std::nullopt;
  constexpr int kFarPastAnyLimit = 1000;
  int exponent = 0;
  for (const char digit : digits)
    exponent = std::min(exponent * 10 + digit - '0', kFarPastAnyLimit);
  return negative ? -exponent : exponent;
}

bool ApplySuffix(std::string_view suffix, Number& number) {
  if (const std::optional<int> exponent = ReadExponent(suffix)) {
    number.decimal_exponent += *exponent;
    return true;
  }
  if (const auto small = std::string_view("mun").find(suffix);
      suffix.size() == 1 && small != std::string_view::npos) {
    number.decimal_exponent -= 3 * static_cast<int>(small + 1);
    return true;
  }
  if (suffix.ends_with('B')) suffix.remove_suffix(1);
  if (suffix.empty()) return true;
  const auto letter = kUnitLetters.find(suffix[0] == 'k' ? 'K' : suffix[0]);
  if (letter == std::string_view::npos) return false;
  const int power = static_cast<int>(letter + 1);
  suffix.remove_prefix(1);
  if (suffix == "i") number.binary_exponent = power;
  if (suffix.empty()) number.decimal_exponent += 3 * power;
  return suffix.empty() || suffix == "i";
}

absl::StatusOr<Number> ReadNumber(std::string_view text) {
  if (text.size() > kLongestText) return Invalid(text, "too long for a number");
  std::string_view rest = Trim(text);
  if (rest.starts_with('-')) return Invalid(text, "must not be negative");
  Take(rest, "+");
  Number number = {.digits = std::string(TakeDigits(rest))};
  if (Take(rest, ".")) {
    const std::string_view fraction = TakeDigits(rest);
    number.digits += fraction;
    number.decimal_exponent = -static_cast<int>(fraction.size());
  }
  if (number.digits.empty()) return Invalid(text, "expected a number such as 2, 0.5, 500m or 4Gi");
  if (rest.starts_with(',')) {
    return Invalid(text, "a comma is ambiguous; use a point for decimals and no separators");
  }
  // Documents and spreadsheets put a no-break space before a unit.
  if (!Take(rest, "\u00A0")) Take(rest, "\u202F");
  if (!ApplySuffix(Trim(rest), number)) {
    return Invalid(text, "unknown unit; use m, k, M, G, T, P, or Ki, Mi, Gi, Ti, Pi");
  }
  return number;
}

void MultiplyBy1024(std::string& digits) {
  int carry = 0;
  for (auto digit = digits.rbegin(); digit != digits.rend(); ++digit) {
    carry += (*digit - '0') * 1024;
    *digit = static_cast<char>('0' + carry % 10);
    carry /= 10;
  }
  digits.insert(0, std::to_string(carry));
}

// Works on the decimal digits, so that no length or exponent loses precision.
absl::StatusOr<Thousandths> ReadThousandths(std::string_view text, Milli maximum,
                                            std::string_view maximum_text) {
  FAIRFILL_ASSIGN_OR_RETURN(Number number, ReadNumber(text));
  for (int i = 0; i < number.binary_exponent; ++i) MultiplyBy1024(number.digits);
  const int length = static_cast<int>(number.digits.size());
  const int whole_digits = length + number.decimal_exponent + 3;
  MilliTotal value = 0;
  for (int i = 0; i < whole_digits && value <= maximum; ++i) {
    value = value * 10 + (i < length ? number.digits[i] - '0' : 0);
  }
  const bool exact =
      number.digits.find_first_not_of('0', std::max(whole_digits, 0)) == std::string::npos;
  if (value + (exact ? 0 : 1) > maximum) {
    return Invalid(text, "too large; the maximum is " + std::string(maximum_text));
  }
  return Thousandths{static_cast<Milli>(value), exact};
}

absl::StatusOr<Thousandths> ReadAmount(std::string_view resource, std::string_view text) {
  FAIRFILL_ASSIGN_OR_RETURN(const Thousandths amount,
                            ReadThousandths(text, limits::kQuantity, "2Pi"));
  // Kubernetes itself prints large amounts such as 1288490188800m, so only small ones are slips.
  constexpr Milli kOneMegabyte = 1'000'000 * kMilliPerUnit;
  const std::string_view trimmed = Trim(text);
  const bool zero = amount.rounded_down == 0 && amount.exact;
  if (IsCountedInBytes(resource) && trimmed.ends_with('m') && !zero &&
      amount.rounded_down < kOneMegabyte) {
    const std::string number(Trim(trimmed.substr(0, trimmed.size() - 1)));
    return Invalid(text, "m means thousandths of a byte; did you mean " + number + "Mi?");
  }
  return amount;
}

std::string Digits(MilliTotal value) {
  std::string digits;
  do {
    digits += static_cast<char>('0' + value % 10);
    value /= 10;
  } while (value != 0);
  std::reverse(digits.begin(), digits.end());
  return digits;
}

}  // namespace

absl::StatusOr<Milli> ParseCapacity(std::string_view resource, std::string_view text) {
  FAIRFILL_ASSIGN_OR_RETURN(const Thousandths amount, ReadAmount(resource, text));
  return amount.rounded_down;
}

absl::StatusOr<Milli> ParseDemand(std::string_view resource, std::string_view text) {
  FAIRFILL_ASSIGN_OR_RETURN(const Thousandths amount, ReadAmount(resource, text));
  return amount.rounded_down + (amount.exact ? 0 : 1);
}

absl::StatusOr<Milli> ParseWeight(std::string_view text) {
  FAIRFILL_ASSIGN_OR_RETURN(const Thousandths weight,
                            ReadThousandths(text, limits::kWeight, FormatDecimal(limits::kWeight)));
  if (!weight.exact) return Invalid(text, "must be a multiple of 0.001");
  if (weight.rounded_down == 0) return Invalid(text, "must be above zero");
  return weight.rounded_down;
}

std::string FormatDecimal(MilliTotal amount) {
  if (amount < 0) return "-" + FormatDecimal(-amount);
  std::string text = Digits(amount / kMilliPerUnit);
  if (const MilliTotal fraction = amount % kMilliPerUnit; fraction != 0) {
    text += "." + Digits(kMilliPerUnit + fraction).substr(1);
    text.erase(text.find_last_not_of('0') + 1);
  }
  return text;
}

std::string FormatQuantity(std::string_view resource, MilliTotal amount) {
  std::size_t power = 0;
  while (IsCountedInBytes(resource) && amount != 0 && amount % (1024 * kMilliPerUnit) == 0 &&
         power < kUnitLetters.size()) {
    amount /= 1024;
    ++power;
  }
  return power == 0 ? FormatDecimal(amount) : FormatDecimal(amount) + kUnitLetters[power - 1] + 'i';
}

bool IsCountedInBytes(std::string_view resource) {
  return resource.ends_with("memory") || resource.ends_with("storage") ||
         resource.starts_with("hugepages-") || resource == "mem" || resource == "disk";
}

}  // namespace fairfill
