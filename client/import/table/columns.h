#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/csv/csv.h"
#include "client/import/model/options.h"

namespace fairfill::importer {

// What a column of a table holds.
struct Column {
  enum class Role : std::uint8_t { kUnknown, kIgnored, kKey, kResource, kLabel };

  Role role = Role::kUnknown;
  std::string name = {};                 // Of the cluster file's key, the resource or the label.
  std::optional<std::string> unit = {};  // Of a resource's bare numbers, as a quantity's suffix.
  std::optional<Rows> sign_of = {};      // Set if only one kind of table has such a column.
  std::string heading = {};
  bool is_inferred = false;  // From the words of its heading. It yields to a plainer column.
  bool says_total = false;   // As in ResourceHeading.
  bool says_each = false;
  std::string may_mean = {};  // The well-known resource that it might be, and is not taken for.
};

bool HoldsNumbers(const Column& column);

// Whether two spellings mean one heading.
bool IsSameHeading(std::string_view a, std::string_view b);

std::vector<Column> ReadColumns(const csv::Header& header, const Options& options);

}  // namespace fairfill::importer
