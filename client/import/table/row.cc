#include "client/import/table/row.h"

#include <algorithm>
#include <string>

#include "absl/strings/ascii.h"
#include "base/errors.h"
#include "base/text.h"
#include "base/word_list.h"
#include "client/csv/records.h"
#include "client/import/model/host_list.h"
#include "client/import/table/headings.h"
#include "cluster_file/document/builder.h"
#include "cluster_file/rule_text.h"

namespace fairfill::importer {
namespace {

using document::Kind;

std::vector<std::string_view> SplitCell(std::string_view cell,
                                        std::string_view separators = ",;\n") {
  std::vector<std::string_view> parts;
  while (!cell.empty()) {
    const std::string_view part = cell.substr(0, cell.find_first_of(separators));
    cell.remove_prefix(std::min(part.size() + 1, cell.size()));
    if (!csv::Trim(part).empty()) parts.push_back(csv::Trim(part));
  }
  return parts;
}

// Sheets spell units more freely than cluster files: "64 gb", "2 terabytes", "16 cores". A lone "g"
// stays as it is, to be refused: it means 2^30 to Docker and Slurm.
std::string SuffixOfCellUnit(const std::string& resource, const std::string& unit) {
  if (unit.size() == 1) return unit;
  if (!IsCountedInBytes(resource)) {
    const std::optional<ResourceHeading> named = ReadResourceHeading(unit);
    return named && named->resource == resource ? named->unit.value_or("") : unit;
  }
  const std::string suffix = SuffixOfUnit(absl::AsciiStrToUpper(unit)).value_or("");
  return suffix.empty() || suffix == "m" ? unit : suffix;
}

absl::StatusOr<Milli> ReadCellAmount(const Column& column, const csv::Row& row,
                                     std::string_view cell, Rows rows) {
  if (cell.empty() || cell == "-") return 0;  // A sheet's accounting format writes 0 so.
  std::size_t digits = cell.size();
  while (digits > 0 && absl::ascii_isalpha(cell[digits - 1])) --digits;
  const std::string own_unit(cell.substr(digits));
  FAIRFILL_ASSIGN_OR_RETURN(const std::string number,
                            row.PlainNumber(csv::Trim(cell.substr(0, digits))));
  const auto parse = rows == Rows::kServers ? ParseCapacity : ParseDemand;
  if (!own_unit.empty())
    return parse(column.name, number + SuffixOfCellUnit(column.name, own_unit));

  FAIRFILL_ASSIGN_OR_RETURN(const Milli bare, parse(column.name, number));
  if (column.unit) {
    // A sheet may write 1.5E+03, which takes no suffix.
    const bool exponent = number.find_first_of("eE") != std::string::npos;
    return parse(column.name, (exponent ? FormatDecimal(bare) : number) + *column.unit);
  }
  constexpr Milli kFewestLikelyBytes = (Milli{4} << 20U) * kMilliPerUnit;
  if (IsCountedInBytes(column.name) && bare != 0 && bare < kFewestLikelyBytes) {
    return InvalidField("", cell,
                        "has no unit; put one in the heading or the cell, or give such as --unit " +
                            Printable(column.name) + "=GiB");
  }
  return bare;
}

absl::StatusOr<Resources> ReadRowResources(const std::vector<Column>& columns, const csv::Row& row,
                                           Rows rows) {
  Resources resources;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (columns[i].role != Column::Role::kResource) continue;
    const absl::StatusOr<Milli> amount = ReadCellAmount(columns[i], row, row.Text(i), rows);
    if (!amount.ok()) return Within(columns[i].heading, amount.status());
    resources[columns[i].name] = *amount;
  }
  return resources;
}

absl::StatusOr<Labels> ReadRowLabels(const std::vector<Column>& columns, const csv::Row& row) {
  Labels labels;
  const auto add = [&](std::string_view key, std::string_view text) {
    std::string value(text);
    std::replace_if(
        value.begin(), value.end(), [](char c) { return c == '\n' || c == '\t'; }, ' ');
    const bool fresh = labels.emplace(key, std::move(value)).second;
    return fresh ? absl::OkStatus() : InvalidField("labels", key, "this label is given twice");
  };
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (columns[i].role == Column::Role::kLabel && !row.Text(i).empty()) {
      FAIRFILL_RETURN_IF_ERROR(add(columns[i].name, row.Text(i)));
    }
    if (columns[i].role != Column::Role::kKey || columns[i].name != "labels") continue;
    for (const std::string_view pair : SplitCell(row.Text(i))) {
      const std::size_t sign = std::min(pair.find('='), pair.size());
      const std::string_view value = pair.substr(std::min(sign + 1, pair.size()));
      if (pair.substr(0, sign).find(':') != std::string_view::npos ||
          value.find('=') != std::string_view::npos) {
        return InvalidField(columns[i].heading, pair, "expected such as zone=a, disk=ssd");
      }
      FAIRFILL_RETURN_IF_ERROR(add(csv::Trim(pair.substr(0, sign)), csv::Trim(value)));
    }
  }
  return labels;
}

absl::StatusOr<std::vector<TopologyRule>> ReadRowRules(const std::vector<Column>& columns,
                                                       const csv::Row& row) {
  std::vector<TopologyRule> rules;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (columns[i].role != Column::Role::kKey || columns[i].name != "topology") continue;
    for (const std::string_view text : SplitCell(row.Text(i))) {
      absl::StatusOr<TopologyRule> rule = ParseRuleText(csv::WithPlainSpaces(text));
      if (!rule.ok()) return Within(columns[i].heading, rule.status());
      rules.push_back(*std::move(rule));
    }
  }
  return rules;
}

absl::StatusOr<std::vector<std::string>> ListIn(const Column& column, std::string_view cell) {
  if (column.name == "servers" && LooksLikeHostList(cell)) {
    absl::StatusOr<std::vector<std::string>> hosts = ExpandHostList(cell);
    if (!hosts.ok()) return Within(column.heading, hosts.status());
    return hosts;
  }
  // A comma is part of a selector.
  const std::vector<std::string_view> parts =
      column.name == "prefer" ? SplitCell(cell, ";\n") : SplitCell(cell);
  return std::vector<std::string>(parts.begin(), parts.end());
}

// Writes the keys of a row as a document, so that they are read just as a cluster file's are.
absl::StatusOr<document::Node> WriteKeys(const std::vector<Column>& columns, const csv::Row& row,
                                         const char* resources_key, document::Tree& tree) {
  document::Builder builder(tree);
  const auto text = [&](std::string_view value) { return builder.Scalar(Kind::kText, value); };
  bool ok = builder.Open(Kind::kMapping) && text(resources_key) && builder.Open(Kind::kMapping) &&
            builder.Close();
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const std::string& key = columns[i].name;
    std::string cell(row.Text(i));
    if (columns[i].role != Column::Role::kKey || IsOneOf(key, "labels topology") || cell.empty())
      continue;
    ok = ok && text(key);
    if (IsOneOf(key, "servers taints tolerations groups prefer")) {
      ok = ok && builder.Open(Kind::kList);
      FAIRFILL_ASSIGN_OR_RETURN(const std::vector<std::string> items, ListIn(columns[i], cell));
      for (const std::string& item : items) {
        if (!IsPlainText(item)) {
          return InvalidField(columns[i].heading, item, "must be UTF-8 without control characters");
        }
        ok = ok && text(item);
      }
      ok = ok && builder.Close();
      continue;
    }
    if (HoldsNumbers(columns[i])) {
      const absl::StatusOr<std::string> number = row.PlainNumber(cell);
      if (!number.ok()) return Within(columns[i].heading, number.status());
      cell = *number;
    }
    ok = ok && text(cell);
  }
  if (ok) builder.Close();
  if (const auto& problem = builder.problem()) return problem->status;
  return document::Node(tree, tree.roots[0]);
}

}  // namespace

absl::StatusOr<CountedServer> ReadServerRow(const std::vector<Column>& columns,
                                            const csv::Row& row) {
  document::Tree tree;
  FAIRFILL_ASSIGN_OR_RETURN(const document::Node keys, WriteKeys(columns, row, "capacity", tree));
  FAIRFILL_ASSIGN_OR_RETURN(CountedServer entry, ReadServerEntry(keys));
  FAIRFILL_ASSIGN_OR_RETURN(entry.server.capacity, ReadRowResources(columns, row, Rows::kServers));
  FAIRFILL_ASSIGN_OR_RETURN(entry.server.labels, ReadRowLabels(columns, row));
  return entry;
}

absl::StatusOr<Framework> ReadFrameworkRow(const std::vector<Column>& columns,
                                           const csv::Row& row) {
  document::Tree tree;
  FAIRFILL_ASSIGN_OR_RETURN(const document::Node keys, WriteKeys(columns, row, "demand", tree));
  FAIRFILL_ASSIGN_OR_RETURN(Framework framework, ReadFrameworkEntry(keys));
  FAIRFILL_ASSIGN_OR_RETURN(framework.demand, ReadRowResources(columns, row, Rows::kFrameworks));
  FAIRFILL_ASSIGN_OR_RETURN(framework.topology, ReadRowRules(columns, row));
  return framework;
}

}  // namespace fairfill::importer
