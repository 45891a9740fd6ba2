#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

// Reads a table as spreadsheets save it: UTF-8 or UTF-16; commas, semicolons, tabs or bars; any
// line ending; quoted cells; a title above the header; and empty rows, comment lines and repeated
// headers, which are passed over.
namespace fairfill::csv {

class NumberReader;

struct Header {
  std::vector<std::string> names;          // Each as ColumnName() gives it.
  std::vector<std::string> headings = {};  // As they are written.

  // The column of this name, or npos.
  std::size_t Find(std::string_view name) const;
};

class Row {
 public:
  Row(const Header& header, const std::vector<std::string>& cells, std::size_t line,
      NumberReader& numbers)
      : header_(header), cells_(cells), line_(line), numbers_(numbers) {}

  std::size_t line() const { return line_; }

  // A cell without the spaces around it. Empty if the table has no such column.
  std::string_view Text(std::string_view column) const;
  std::string_view Text(std::size_t place) const;
  std::string_view FirstText() const;  // Of the first cell that is not empty.

  // The same with a number's local spelling undone: "1 234,5" gives "1234.5". Refuses "1,234"
  // unless the table's other numbers show its decimal mark. Text that is no number comes back as it
  // is.
  absl::StatusOr<std::string> Number(std::string_view column) const;

  // The same for any text of this row. An error names no column.
  absl::StatusOr<std::string> PlainNumber(std::string_view written) const;

 private:
  const Header& header_;
  const std::vector<std::string>& cells_;
  std::size_t line_;
  NumberReader& numbers_;
};

struct Columns {
  std::vector<std::string> required;  // The header is the first row that has them all.
  std::vector<std::string> optional;  // Other columns are ignored, unless they look like a slip.
  std::vector<std::string> numbers = {};  // Those of the above that hold numbers.
};

// "max_tasks" for " Max Tasks ".
std::string ColumnName(std::string_view heading);

// Whether a cell says that its row adds up others: "Total", "Sum (2 hosts)", "Rack A total".
bool IsTotalLabel(std::string_view text);

// Whether a row that begins with this cell is commented out, as with "#n2" or "// n2".
bool IsCommentedOut(std::string_view first_cell);

// Calls `visit` for each row below the header. Every error, also one from `visit`, begins with
// "FILE:LINE: ".
absl::Status Read(std::string_view bytes, std::string_view file_name, const Columns& columns,
                  const std::function<absl::Status(const Row&)>& visit);

// For a table whose columns are not known beforehand.
struct HeaderRule {
  std::function<std::size_t(const Header&)> rank;  // The first of the highest rank is the header.
  std::function<absl::Status(const Header&)> accept;     // Is given no columns if all rank 0.
  std::function<bool(std::size_t place)> holds_numbers;  // Is asked after `accept`.
  std::function<bool(const Row&)> leave_out = {};  // Is asked before a row's width is checked.
};

absl::Status ReadByRule(std::string_view bytes, std::string_view file_name, const HeaderRule& rule,
                        const std::function<absl::Status(const Row&)>& visit);

}  // namespace fairfill::csv
