#include "client/csv/csv.h"

#include <algorithm>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "base/errors.h"
#include "base/text.h"
#include "client/csv/number.h"
#include "client/csv/records.h"
#include "cluster_file/document/document.h"
#include "cluster_file/document/encoding.h"

namespace fairfill::csv {
namespace {

using document::AtLine;

constexpr std::size_t kAbsent = std::string::npos;

Header HeaderOf(const std::vector<std::string>& cells) {
  Header header = {{}, cells};
  for (const std::string& cell : cells) header.names.push_back(ColumnName(cell));
  return header;
}

std::size_t CountFound(const Header& header, const std::vector<std::string>& names) {
  return std::count_if(names.begin(), names.end(),
                       [&](const std::string& name) { return header.Find(name) != kAbsent; });
}

// A row that may be the header, and the records below it.
struct HeaderCandidate {
  Header header;
  Records records;
};

// The early row, under any separator, that ranks highest.
HeaderCandidate FindHeader(std::string_view text, const HeaderRule& rule) {
  constexpr int kMostTitleRows = 20;
  HeaderCandidate best = {{}, Records(text, ',')};
  std::size_t best_rank = 0;
  for (const char separator : {',', ';', '\t', '|'}) {
    Records records(text, separator);
    std::vector<std::string> cells;
    for (int row = 0; row <= kMostTitleRows; ++row) {
      const absl::StatusOr<bool> read = records.Next(cells);
      if (!read.ok()) continue;  // A title need not be well formed.
      if (!*read) break;
      Header header = HeaderOf(cells);
      // Under the wrong separator a whole row is one cell, which may pass for a heading.
      const bool splits_better = best.header.names.size() == 1 && cells.size() > 1;
      if (const std::size_t rank = rule.rank(header);
          rank > best_rank || (rank == best_rank && splits_better)) {
        best_rank = rank;
        best = {std::move(header), records};
      }
    }
  }
  return best;
}

absl::Status CheckHeader(const Header& header, const Columns& columns) {
  std::vector<std::string> known = columns.required;
  known.insert(known.end(), columns.optional.begin(), columns.optional.end());
  std::vector<std::string> absent;
  for (const std::string& name : known) {
    const auto copies = std::count(header.names.begin(), header.names.end(), name);
    if (copies > 1) return InvalidField(name, "", "two columns have this name");
    if (copies == 0) absent.push_back(name);
  }
  for (const std::string& name : header.names) {
    if (std::find(known.begin(), known.end(), name) != known.end()) continue;
    const std::string suggestion = DidYouMean(name, absent);
    if (!suggestion.empty()) return InvalidField(name, "", "unknown column" + suggestion);
  }
  for (const std::string& name : columns.required) {
    if (header.Find(name) != kAbsent) continue;
    return InvalidField(
        name, "",
        "no such column; a header row must name " + absl::StrJoin(columns.required, ", "));
  }
  return absl::OkStatus();
}

bool RepeatsHeader(const Header& header, const std::vector<std::string>& cells) {
  return std::equal(cells.begin(), cells.end(), header.names.begin(), header.names.end(),
                    [](const auto& cell, const auto& name) { return ColumnName(cell) == name; });
}

}  // namespace

std::size_t Header::Find(std::string_view name) const {
  const auto place = std::find(names.begin(), names.end(), name);
  return place == names.end() ? kAbsent : place - names.begin();
}

std::string_view Row::Text(std::string_view column) const { return Text(header_.Find(column)); }

std::string_view Row::Text(std::size_t place) const {
  return place < cells_.size() ? std::string_view(cells_[place]) : "";
}

absl::StatusOr<std::string> Row::Number(std::string_view column) const {
  absl::StatusOr<std::string> number = PlainNumber(Text(column));
  if (!number.ok()) return Within(column, number.status());
  return number;
}

absl::StatusOr<std::string> Row::PlainNumber(std::string_view written) const {
  return numbers_.Plain(written);
}

std::string ColumnName(std::string_view heading) {
  std::string name(Trim(heading));
  for (char& c : name) c = c == ' ' || c == '-' ? '_' : absl::ascii_tolower(c);
  return name;
}

absl::Status Read(std::string_view bytes, std::string_view file_name, const Columns& columns,
                  const std::function<absl::Status(const Row&)>& visit) {
  std::vector<std::size_t> number_places;
  const HeaderRule rule = {
      [&](const Header& header) { return CountFound(header, columns.required); },
      [&](const Header& header) {
        for (const std::string& name : columns.numbers) number_places.push_back(header.Find(name));
        return CheckHeader(header, columns);
      },
      [&](std::size_t place) { return std::ranges::count(number_places, place) > 0; }};
  return ReadByRule(bytes, file_name, rule, visit);
}

absl::Status ReadByRule(std::string_view bytes, std::string_view file_name, const HeaderRule& rule,
                        const std::function<absl::Status(const Row&)>& visit) {
  if (bytes.starts_with("PK\3\4") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    return AtLine(file_name, 1, InvalidField("", "", "this is a workbook; save the sheet as CSV"));
  }
  std::string text;
  if (const std::optional<document::ParseError> problem = document::Decode(bytes, text)) {
    return AtLine(file_name, problem->line, problem->status);
  }
  auto [header, records] = FindHeader(text, rule);
  FAIRFILL_RETURN_IF_ERROR(AtLine(file_name, records.line(), rule.accept(header)));
  NumberReader numbers(records, rule.holds_numbers);
  for (std::vector<std::string> cells;;) {
    const absl::StatusOr<bool> read = records.Next(cells);
    if (!read.value_or(false)) return AtLine(file_name, records.line(), read.status());
    if (RepeatsHeader(header, cells)) continue;
    const Row row(header, cells, records.line(), numbers);
    if (rule.leave_out && rule.leave_out(row)) continue;
    const absl::Status status =
        cells.size() <= header.names.size()
            ? visit(row)
            : InvalidField("", cells.back(), "the row has more cells than the header");
    FAIRFILL_RETURN_IF_ERROR(AtLine(file_name, records.line(), status));
  }
}

}  // namespace fairfill::csv
