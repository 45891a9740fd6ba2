#include "client/import/table/reader.h"

#include <algorithm>
#include <map>
#include <utility>

#include "absl/strings/ascii.h"
#include "base/errors.h"
#include "base/text.h"
#include "client/import/table/alibaba.h"
#include "client/import/table/row.h"
#include "client/import/table/row_names.h"

namespace fairfill::importer {
namespace {

bool IsName(const Column& column) {
  return column.role == Column::Role::kKey && column.name == "name";
}

bool IsResource(const Column& column) { return column.role == Column::Role::kResource; }

// How many different things the columns name. A row of data such as "a,64 GB,2 TB" names none
// that is well known.
std::size_t CountKnown(const std::vector<Column>& columns) {
  std::set<std::string> names;
  for (const Column& column : columns) {
    if (column.role == Column::Role::kUnknown) continue;
    if (column.name.find_first_not_of("0123456789.,") != std::string::npos)
      names.insert(column.name);
  }
  return names.size();
}

// A plain "name" wins over such as "host", which is then a column like any other.
void KeepOneNameColumn(std::vector<Column>& columns, Rows rows) {
  const bool has_plain_name = std::any_of(columns.begin(), columns.end(), [](const Column& column) {
    return IsName(column) && !column.sign_of;
  });
  for (Column& column : columns) {
    const bool second_name = IsName(column) && column.sign_of && has_plain_name;
    const bool counts_servers = column.is_inferred && column.name == "count";
    if (second_name || (column.sign_of && column.sign_of != rows) ||
        (counts_servers && rows != Rows::kServers)) {
      column = {.name = csv::ColumnName(column.heading), .heading = column.heading};
    }
  }
}

absl::Status CheckColumns(const std::vector<Column>& columns) {
  std::map<std::pair<Column::Role, std::string>, std::string> headings;
  for (const Column& column : columns) {
    if (column.role == Column::Role::kUnknown || column.role == Column::Role::kIgnored) continue;
    const auto [first, fresh] = headings.try_emplace({column.role, column.name}, column.heading);
    if (fresh) continue;
    return InvalidField(column.heading, "",
                        "the column " + Printable(first->second) + " gives " +
                            Printable(column.name) + " too; drop one with --column HEADING=ignore");
  }
  if (std::none_of(columns.begin(), columns.end(), IsName)) {
    return InvalidField("", "",
                        "no column is called name; choose one, as in --column \"" +
                            Printable(columns[0].heading) + "=name\"");
  }
  if (std::none_of(columns.begin(), columns.end(), IsResource)) {
    return InvalidField("", "", "no column is a resource; choose one with --column HEADING=cpu");
  }
  return absl::OkStatus();
}

// Such as "n1", which is a server even where its owner is called Total.
bool IsNumberedHost(std::string_view name) {
  return name.find(' ') == std::string_view::npos &&
         std::any_of(name.begin(), name.end(), absl::ascii_isalpha) &&
         std::any_of(name.begin(), name.end(), absl::ascii_isdigit);
}

}  // namespace

absl::Status TableReader::Read(std::string_view bytes, const std::string& file_name) {
  file_name_ = file_name;
  sums_.clear();
  rows_summed_ = 0;
  possible_total_.clear();
  const csv::HeaderRule rule = {
      [this](const csv::Header& header) { return CountKnown(ReadColumns(header, options_)); },
      [this](const csv::Header& header) { return AcceptHeader(header); },
      [this](std::size_t place) {
        return place < columns_.size() && HoldsNumbers(columns_[place]);
      },
      [this](const csv::Row& row) { return LeaveOut(row); }};
  FAIRFILL_RETURN_IF_ERROR(
      csv::ReadByRule(bytes, file_name, rule, [this](const csv::Row& row) { return AddRow(row); }));
  if (!possible_total_.empty()) {
    warnings_.Add("a last row that adds up the others is read as a server, but may be a total",
                  possible_total_);
  }
  return absl::OkStatus();
}

absl::Status TableReader::AcceptHeader(const csv::Header& header) {
  columns_ = ReadColumns(header, options_);
  if (columns_.empty()) {
    return NoKnownFormat(
        "",
        "expected Kubernetes' or Mesos' JSON or YAML, or a CSV whose header has "
        "such as name, cpu and memory, or Slurm's nodes; --column maps other headings");
  }
  constexpr std::size_t kMostColumns = 256;
  if (columns_.size() > kMostColumns) return OverLimit("", kMostColumns, "columns");
  is_alibaba_pod_list_ = options_.devices && IsAlibabaPodList(header);
  FAIRFILL_RETURN_IF_ERROR(ChooseRows());
  KeepOneNameColumn(columns_, rows_);
  if (absl::Status status = CheckColumns(columns_); !status.ok()) {
    if (IsAlibabaPodList(header) || header.names[0] == "sn") {
      warnings_.Add("if this is a list of Alibaba's GPU trace, --devices reads it", file_name_);
    }
    return status;
  }
  for (Column& column : columns_) {
    headings_.insert(csv::ColumnName(column.heading));
    if (IsResource(column)) {
      resources_.insert({csv::ColumnName(column.name), csv::ColumnName(column.heading)});
    }
    if (!column.may_mean.empty()) {
      warnings_.Add("columns with two readings get the first, unless --column maps them",
                    column.heading + " (" +
                        (IsResource(column) ? "the resource " + column.name : "no amount") +
                        ", or " + column.may_mean + ")");
    }
    const bool is_unknown = column.role == Column::Role::kUnknown;
    if (column.heading.empty()) {
      warnings_.Add("columns without a heading are left out", file_name_);
    } else if (rows_ == Rows::kFrameworks && (is_unknown || column.role == Column::Role::kLabel)) {
      warnings_.Add("unknown columns are left out, unless --column maps them", column.heading);
    } else if (is_unknown) {
      column.role = Column::Role::kLabel;
      warnings_.Add("unknown columns are labels, unless --column maps them", column.heading);
    }
  }
  return absl::OkStatus();
}

absl::Status TableReader::ChooseRows() {
  std::map<Rows, std::string> signs;
  for (const Column& column : columns_) {
    if (column.sign_of) signs.emplace(*column.sign_of, column.heading);
  }
  rows_ = options_.rows.value_or(signs.empty() ? Rows::kServers : signs.begin()->first);
  if (options_.rows || signs.size() == 1) return absl::OkStatus();
  if (signs.empty()) {
    warnings_.Add("rows are taken for servers, unless --rows says frameworks", file_name_);
    return absl::OkStatus();
  }
  return InvalidField("", "",
                      "the column " + Printable(signs[Rows::kServers]) + " is for servers, and " +
                          Printable(signs[Rows::kFrameworks]) +
                          " for frameworks; say which the rows are with --rows");
}

absl::Status TableReader::CheckBlanks(const csv::Row& row, const std::string& origin) {
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const Column& column = columns_[i];
    if (!row.Text(i).empty()) continue;
    if (IsName(column)) {
      return InvalidField(column.heading, "",
                          "is empty; a row needs a name, and units belong in the headings");
    }
    if (IsResource(column) && (column.name == "cpu" || column.name == "memory")) {
      warnings_.Add("empty cells of cpu or memory count as 0", origin);
    }
  }
  return absl::OkStatus();
}

bool TableReader::LeaveOut(const csv::Row& row) {
  bool has_amount = false;
  std::string_view name;
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    has_amount = has_amount || (IsResource(columns_[i]) && !row.Text(i).empty());
    if (IsName(columns_[i])) name = row.Text(i);
  }
  const bool is_comment = csv::IsCommentedOut(row.FirstText()) || csv::IsCommentedOut(name);
  const bool is_total =
      csv::IsTotalLabel(name) || (csv::IsTotalLabel(row.FirstText()) && !IsNumberedHost(name));
  if (has_amount && !is_total && !is_comment) return false;
  warnings_.Add(is_comment ? "rows that are commented out are left out"
                           : "rows of totals, and rows without any amount, are left out",
                OriginOf(file_name_, row.line()));
  return true;
}

absl::Status TableReader::AddRow(const csv::Row& row) {
  const std::string origin = OriginOf(file_name_, row.line());
  FAIRFILL_RETURN_IF_ERROR(CheckBlanks(row, origin));
  if (rows_ == Rows::kServers) return AddServers(row, origin);
  FAIRFILL_ASSIGN_OR_RETURN(Framework framework, ReadFrameworkRow(columns_, row));
  if (is_alibaba_pod_list_) FAIRFILL_RETURN_IF_ERROR(ReadAlibabaPod(row, framework));
  inventory_.NeedQueue(framework.queue);
  return inventory_.Add(std::move(framework), origin);
}

absl::Status TableReader::AddServers(const csv::Row& row, const std::string& origin) {
  FAIRFILL_ASSIGN_OR_RETURN(CountedServer entry, ReadServerRow(columns_, row));
  FAIRFILL_ASSIGN_OR_RETURN(std::vector<std::string> names, ServerNamesOf(entry, warnings_));
  for (const Column& column : columns_) {
    if (names.size() < 2 || !column.says_total || column.says_each) continue;
    return InvalidField(column.heading, "",
                        "may be the amount of each of the row's " + std::to_string(names.size()) +
                            " servers, or of all together; for each, give --column \"" +
                            Printable(column.heading) + "=" + column.name + "\"");
  }
  Server& server = entry.server;
  // Totals have names in every language, but hosts nearly always have a number.
  bool adds_up = rows_summed_++ >= 2 && names.size() == 1 && server.name.size() > 1 &&
                 !IsNumberedHost(server.name);
  for (const auto& [resource, amount] : server.capacity) {
    adds_up = adds_up && sums_[resource] == amount;
    sums_[resource] += MilliTotal{amount} * static_cast<std::int64_t>(names.size());
  }
  possible_total_ = adds_up ? server.name : "";
  for (std::string& name : names) {
    server.name = std::move(name);
    FAIRFILL_RETURN_IF_ERROR(inventory_.Add(server, origin));
  }
  return absl::OkStatus();
}

absl::Status TableReader::CheckOptionsWereUsed() const {
  const auto check = [](const char* option, const std::map<std::string, std::string>& given,
                        const std::set<std::string>& found, const std::string& cause) {
    for (const auto& [name, value] : given) {
      if (found.contains(csv::ColumnName(name))) continue;
      const std::vector<std::string> choices(found.begin(), found.end());
      return InvalidField(option, name, cause + Printable(DidYouMean(name, choices)));
    }
    return absl::OkStatus();
  };
  FAIRFILL_RETURN_IF_ERROR(
      check("--column", options_.columns, headings_, "no CSV has this heading"));
  return check("--unit", options_.units, resources_, "no CSV has this resource");
}

}  // namespace fairfill::importer
