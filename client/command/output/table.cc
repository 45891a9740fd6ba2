#include "client/command/output/table.h"

#include <algorithm>
#include <clocale>
#include <cwchar>
#include <utility>

#include "base/text.h"
#include "client/command/output/units.h"

namespace fairfill::cli {
namespace {

// The terminal columns that printable UTF-8 takes.
std::size_t Width(std::string_view text) {
  static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  const locale_t before = uselocale(utf8);
  std::size_t width = 0;
  while (!text.empty()) {
    std::mbstate_t state = {};
    wchar_t character = 0;
    const std::size_t bytes = std::mbrtowc(&character, text.data(), text.size(), &state);
    const bool decoded = bytes > 0 && bytes <= text.size();
    const int columns = decoded ? wcwidth(character) : 1;
    width += columns < 0 ? 1 : columns;
    text.remove_prefix(decoded ? bytes : 1);
  }
  uselocale(before);
  return width;
}

}  // namespace

Table::Table(const std::vector<std::string>& headings, bool all) : all_(all) {
  for (const std::string& heading : headings) {
    right_aligned_.push_back(heading.starts_with('>'));
    headings_.push_back(heading.substr(right_aligned_.back() ? 1 : 0));
  }
}

void Table::Add(std::vector<std::string> cells) {
  cells.resize(headings_.size());
  rows_.push_back(std::move(cells));
}

std::vector<std::vector<std::string>> Table::Shown() const {
  std::vector<std::vector<std::string>> shown = {headings_};
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    if (all_ || i < kMostRows / 2 || i + kMostRows / 2 >= rows_.size()) shown.push_back(rows_[i]);
  }
  for (std::vector<std::string>& row : shown) {
    for (std::string& cell : row) cell = Printable(cell, all_ ? std::string::npos : kLongestCell);
  }
  return shown;
}

void Table::Print(std::ostream& out) const {
  if (rows_.empty()) return;
  const std::vector<std::vector<std::string>> shown = Shown();
  std::vector<std::size_t> widths(headings_.size());
  for (std::size_t column = 0; column < widths.size(); ++column) {
    for (std::size_t row = 1; row < shown.size(); ++row) {
      if (shown[row][column].empty()) continue;
      widths[column] =
          std::max({widths[column], Width(shown[row][column]), Width(shown[0][column])});
    }
  }
  const std::size_t hidden = rows_.size() + 1 - shown.size();
  out << '\n';
  for (std::size_t row = 0; row < shown.size(); ++row) {
    std::string line;
    for (std::size_t column = 0; column < widths.size(); ++column) {
      if (widths[column] == 0) continue;
      const std::string& cell = shown[row][column];
      const std::string padding(widths[column] - Width(cell), ' ');
      line += (right_aligned_[column] ? padding + cell : cell + padding) + "  ";
    }
    out << line.substr(0, line.find_last_not_of(' ') + 1) << '\n';
    if (hidden > 0 && row == kMostRows / 2) {
      out << "... " << Grouped(hidden) << " more; --all lists them\n";
    }
  }
}

}  // namespace fairfill::cli
