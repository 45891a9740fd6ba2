#include "client/csv/records.h"

#include <algorithm>

#include "absl/strings/str_replace.h"
#include "base/errors.h"

namespace fairfill::csv {

std::string_view Trim(std::string_view text) {
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : {" ", "\t", "\n", "\u00A0", "\u202F", "\u200B", "\uFEFF"}) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string WithPlainSpaces(std::string_view text) {
  return absl::StrReplaceAll({text.data(), text.size()}, {{"\u00A0", " "}});
}

std::string_view Records::TakeBare() {
  const std::string ends = {separator_, '\n'};
  const std::string_view cell = rest_.substr(0, rest_.find_first_of(ends));
  rest_.remove_prefix(cell.size());
  return Trim(cell);
}

absl::Status Records::ReadQuoted(std::string& cell) {
  std::string content;
  for (bool first = true; rest_.starts_with('"'); first = false) {
    const std::size_t close = rest_.find('"', 1);
    if (close == std::string_view::npos) return InvalidField("", "", "a quote is never closed");
    content += first ? rest_.substr(1, close - 1) : rest_.substr(0, close);
    rest_.remove_prefix(close + 1);
  }
  next_line_ += std::count(content.begin(), content.end(), '\n');
  cell = Trim(content);
  const std::string_view stray = TakeBare();
  if (stray.empty()) return absl::OkStatus();
  return InvalidField("", stray, "text follows a closing quote; write a quote in a cell as \"\"");
}

absl::Status Records::ReadRecord(std::vector<std::string>& cells) {
  while (cells.size() < kMostCells) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(' '), rest_.size()));
    if (rest_.starts_with('"')) {
      FAIRFILL_RETURN_IF_ERROR(ReadQuoted(cells.emplace_back()));
    } else {
      cells.emplace_back(TakeBare());
    }
    const bool more = rest_.starts_with(separator_);
    if (!rest_.empty()) rest_.remove_prefix(1);
    if (!more) return absl::OkStatus();
  }
  return OverLimit("", kMostCells, "cells in a row");
}

absl::StatusOr<bool> Records::Next(std::vector<std::string>& cells) {
  while (!rest_.empty()) {
    line_ = next_line_++;
    cells.clear();
    // "#" alone heads a column of row numbers, and "#7" may be a name.
    if (rest_.starts_with("# ")) {
      rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size() - 1) + 1);
      continue;
    }
    FAIRFILL_RETURN_IF_ERROR(ReadRecord(cells));
    while (!cells.empty() && cells.back().empty()) cells.pop_back();
    if (!cells.empty()) return true;
  }
  return false;
}

}  // namespace fairfill::csv
