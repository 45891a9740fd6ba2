#include "client/import/mesos_resources.h"

#include <cmath>
#include <cstdint>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "scheduler_core/model/limits.h"

namespace fairfill::importer {
namespace {

std::vector<std::string> Members(const std::string& bracketed) {
  return absl::StrSplit(bracketed.substr(1, bracketed.size() - 2), ',', absl::SkipWhitespace());
}

double CountInRanges(const Field& field, const std::string& text) {
  double count = 0;
  for (const std::string& range : Members(text)) {
    const std::size_t dash = range.find('-');
    std::uint64_t first = 0;
    std::uint64_t last = 0;
    if (dash == std::string::npos || !absl::SimpleAtoi(range.substr(0, dash), &first) ||
        !absl::SimpleAtoi(range.substr(dash + 1), &last) || last < first) {
      field.Fail("expected ranges such as [1-5, 8-9]");
      return 0;
    }
    count += static_cast<double>(last - first) + 1;
  }
  return count;
}

Milli ReadAmount(const std::string& name, const Field& field, Warnings& warnings) {
  const std::string text = field.RequiredText();
  const bool ranges = text.starts_with('[') && text.ends_with(']');
  double amount = 0;
  if (ranges || (text.starts_with('{') && text.ends_with('}'))) {
    warnings.Add("ranges and sets are counted, and their members are not told apart", name);
    amount = ranges ? CountInRanges(field, text) : static_cast<double>(Members(text).size());
  } else if (!absl::SimpleAtod(text, &amount) || std::isnan(amount)) {
    field.Fail("expected a number, ranges such as [1-5], or a set such as {a, b}");
    return 0;
  }
  // Mesos' megabyte has 1024 * 1024 bytes. It keeps three decimals, and old masters print noise
  // beyond them.
  const Milli unit = name == "mem" || name == "disk" ? 1 << 20 : 1;
  const Milli most = limits::kQuantity / unit;
  const double thousandths = std::round(amount * kMilliPerUnit);
  if (thousandths < 0 || thousandths > static_cast<double>(most)) {
    field.Fail("must be from 0 to " + FormatDecimal(most));
    return 0;
  }
  return static_cast<Milli>(thousandths) * unit;
}

std::string CommonName(const std::string& name) {
  if (name == "cpus") return "cpu";
  if (name == "gpus") return "gpu";
  return name == "mem" ? "memory" : name;
}

}  // namespace

Resources ReadMesosResources(const Field& resources, Warnings& warnings) {
  Resources amounts;
  for (const auto& [name, field] : resources.Entries()) {
    const Milli amount = ReadAmount(name, field, warnings);
    if (amount == 0) continue;
    if (name.ends_with("_revocable")) {
      warnings.Add("revocable resources are left out", name);
    } else if (!amounts.emplace(CommonName(name), amount).second) {
      field.Fail("two resources would be called " + CommonName(name));
    }
  }
  return amounts;
}

}  // namespace fairfill::importer
