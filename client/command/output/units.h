#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/time/time.h"

// Numbers as people read them. These round; JSON has the exact values.
namespace fairfill::cli {

std::string Grouped(std::int64_t count);                         // "12,477"
std::string Counted(std::int64_t count, std::string_view noun);  // "1 task", "2 tasks"
std::string Percent(double fraction);                            // "97.5%"
std::string HumanSeconds(double seconds);                        // "4.2s", "3m05s", "2d04h"

// "2 cordoned, 1 draining", without the counts that are zero.
std::string ListCounts(const std::vector<std::pair<std::int64_t, const char*>>& counts);

// "in 2h05m", or "due" once the time has come.
std::string TimeUntil(absl::Time time, absl::Time now);

// The value of a quantity as the API prints it, however large.
double QuantityValue(std::string_view quantity);

// "1.5Ti" for a resource counted in bytes, and otherwise "6,212" or "0.25".
std::string HumanAmount(std::string_view resource, double amount);

// A protobuf map has no fixed order.
template <typename Quantities>
std::map<std::string, std::string> Sorted(const Quantities& quantities) {
  return {quantities.begin(), quantities.end()};
}

// "cpu=4 memory=16Gi", in order of name.
template <typename Quantities>
std::string HumanQuantities(const Quantities& quantities) {
  std::string text;
  for (const auto& [resource, quantity] : Sorted(quantities)) {
    if (!text.empty()) text += ' ';
    text += resource + "=" + HumanAmount(resource, QuantityValue(quantity));
  }
  return text;
}

}  // namespace fairfill::cli
