#pragma once

#include <cstddef>
#include <ostream>
#include <string>
#include <vector>

namespace fairfill::cli {

// Without --all, no table has more rows than this, and no cell more bytes.
inline constexpr std::size_t kMostRows = 24;
inline constexpr std::size_t kLongestCell = 64;

// Aligned columns for people. Cells may hold users' text: it is made safe for a terminal.
class Table {
 public:
  // A heading that begins with '>' aligns its column to the right. Unless `all`, long cells are
  // cut and the middle of a long table is left out.
  Table(const std::vector<std::string>& headings, bool all);

  void Add(std::vector<std::string> cells);

  // Prints a blank line and the table, without columns that are empty; or nothing if it has no
  // rows.
  void Print(std::ostream& out) const;

 private:
  std::vector<std::vector<std::string>> Shown() const;

  std::vector<bool> right_aligned_;
  std::vector<std::string> headings_;
  std::vector<std::vector<std::string>> rows_;
  bool all_;
};

}  // namespace fairfill::cli
