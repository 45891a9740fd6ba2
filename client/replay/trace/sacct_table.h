#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/csv/lines.h"

namespace fairfill::replay {

// Splits what sacct prints into cells. By default it prints columns of fixed widths, which a line
// of dashes under the header shows. With -P or -p it puts '|' between cells, and quotes none.
class SacctTable {
 public:
  // Empty unless one of the first lines is a header of sacct's.
  static std::optional<SacctTable> Find(std::string_view text);

  const std::vector<std::string>& headings() const { return headings_; }
  std::size_t line() const { return lines_.number(); }

  // Reads the next row, with a cell for each heading. False at the end.
  absl::StatusOr<bool> Next(std::vector<std::string>& cells);

 private:
  struct Span {
    std::size_t begin = 0;
    std::size_t end = 0;
  };

  explicit SacctTable(const csv::Lines& at_header);

  absl::Status Split(std::string_view line, std::vector<std::string>& cells) const;
  absl::Status SplitAtSpans(std::string_view line, std::vector<std::string>& cells) const;
  absl::Status DropCellsOfFreeText(std::vector<std::string>& cells) const;

  csv::Lines lines_;
  char separator_ = '|';
  bool may_quote_ = false;
  std::vector<Span> spans_;  // Empty if a separator divides the cells.
  std::vector<std::string> headings_;
  std::vector<std::size_t> free_text_columns_;
};

}  // namespace fairfill::replay
