#include "client/command/output/device_view.h"

#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/command/output/units.h"

namespace fairfill::cli {
namespace {

int UnitsOf(const v1::Server& server, const std::string& resource) {
  const auto capacity = server.capacity().find(resource);
  return capacity == server.capacity().end() ? 0
                                             : static_cast<int>(QuantityValue(capacity->second));
}

}  // namespace

std::string DescribeDevices(const Devices& devices) {
  std::vector<std::string> parts;
  for (const auto& [resource, indexes] : devices) {
    parts.push_back(resource + "=" + absl::StrJoin(indexes, ","));
  }
  return absl::StrJoin(parts, " ");
}

std::string DescribeEachUnit(const v1::ServerStatus& status) {
  std::map<std::string, std::string> parts;
  for (const auto& [resource, use] : status.device_use()) {
    std::vector<std::string> units(use.used().begin(), use.used().end());
    const int present = UnitsOf(status.server(), resource);
    if (present < use.used_size()) units.insert(units.begin() + present, "|");
    parts[resource] = absl::StrCat("[", absl::StrJoin(units, " "), "]");
  }
  return absl::StrJoin(parts, " ", absl::PairFormatter("="));
}

void UnitCounts::Add(const v1::ServerStatus& status) {
  for (const auto& [resource, use] : status.device_use()) {
    Counts& counts = by_resource_[resource];
    const int present = UnitsOf(status.server(), resource);
    for (int unit = 0; unit < use.used_size(); ++unit) {
      const double used = QuantityValue(use.used(unit));
      if (used > (unit < present ? 1 : 0)) {
        ++counts.over;
      } else if (unit < present) {
        ++(used == 0 ? counts.free : used < 1 ? counts.in_part : counts.full);
      }
    }
  }
}

std::string UnitCounts::Describe() const {
  std::vector<std::string> parts;
  for (const auto& [resource, counts] : by_resource_) {
    const std::string text = ListCounts({{counts.free, "free"},
                                         {counts.in_part, "in part"},
                                         {counts.full, "full"},
                                         {counts.over, "over-full"}});
    if (!text.empty()) parts.push_back(absl::StrCat(resource, ": ", text));
  }
  return absl::StrJoin(parts, "; ");
}

}  // namespace fairfill::cli
