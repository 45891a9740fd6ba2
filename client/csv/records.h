#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace fairfill::csv {

// Splits UTF-8 whose lines end in "\n" into records of trimmed cells, by RFC 4180.
class Records {
 public:
  static constexpr std::size_t kMostCells = 16'384;  // A spreadsheet's full width.

  Records(std::string_view text, char separator) : rest_(text), separator_(separator) {}

  // Reads the next record that is neither empty nor a comment. False at the end.
  absl::StatusOr<bool> Next(std::vector<std::string>& cells);

  // Where the last record began.
  std::size_t line() const { return line_; }

  char separator() const { return separator_; }

 private:
  absl::Status ReadRecord(std::vector<std::string>& cells);
  absl::Status ReadQuoted(std::string& cell);
  std::string_view TakeBare();

  std::string_view rest_;
  char separator_;
  std::size_t line_ = 1;
  std::size_t next_line_ = 1;
};

// Without the spaces around it, no-break and zero-width ones too.
std::string_view Trim(std::string_view text);

// With a space for each no-break space, such as those between columns copied from a web page.
std::string WithPlainSpaces(std::string_view text);

}  // namespace fairfill::csv
