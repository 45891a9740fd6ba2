#include "cluster_file/quantity_text.h"

#include <algorithm>

namespace fairfill {

std::string QuantityText(std::string_view resource, Milli amount) {
  constexpr std::size_t kDigitsThatReadWell = 4;
  constexpr std::string_view kSuffixes = "kMGTP";
  std::string binary = FormatQuantity(resource, amount);
  const std::size_t digits = std::min(binary.find_first_not_of("0123456789"), binary.size());
  if (!IsCountedInBytes(resource) || digits <= kDigitsThatReadWell) return binary;
  std::size_t power = 0;
  for (; amount % (1000 * kMilliPerUnit) == 0 && power < kSuffixes.size(); ++power) amount /= 1000;
  const std::string decimal = FormatDecimal(amount);
  return power > 0 && decimal.size() < digits ? decimal + kSuffixes[power - 1] : binary;
}

}  // namespace fairfill
