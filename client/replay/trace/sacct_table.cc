#include "client/replay/trace/sacct_table.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"
#include "base/word_list.h"

namespace fairfill::replay {
namespace {

// sacct has about a hundred fields.
constexpr std::size_t kMostSacctColumns = 256;
constexpr std::size_t kLongestSacctHeader = 1 << 16;

bool IsSacctHeader(std::string_view line) {
  if (line.size() > kLongestSacctHeader) return false;
  const std::vector<std::string> words = absl::StrSplit(
      absl::AsciiStrToLower(std::string(line)), absl::ByAnyChar("|,;\t \""), absl::SkipEmpty());
  const auto has = [&](const char* names) {
    return std::any_of(words.begin(), words.end(),
                       [&](const std::string& word) { return IsOneOf(word, names); });
  };
  if (has("framework arrival duration")) return false;  // A job list may have a JobID too.
  const bool has_id = has("jobid jobidraw");
  const bool has_cpus = has("alloccpus ncpus reqcpus alloctres reqtres");
  const bool has_more = has("submit elapsed elapsedraw state");
  return has_id + has_cpus + has_more >= 2;
}

bool IsUnderline(std::string_view line) {
  return line.find_first_not_of("- ") == std::string_view::npos;
}

}  // namespace

std::optional<SacctTable> SacctTable::Find(std::string_view text) {
  constexpr int kMostLinesAbove = 20;
  csv::Lines lines(text);
  for (int above = 0; above <= kMostLinesAbove && lines.Next(); ++above) {
    // A command line that was copied with its output names the fields too.
    const bool is_command = lines.text().find("sacct ") != std::string_view::npos;
    if (!is_command && IsSacctHeader(lines.text())) return SacctTable(lines);
  }
  return std::nullopt;
}

SacctTable::SacctTable(const csv::Lines& at_header) : lines_(at_header) {
  const std::string_view header = lines_.text();
  if (csv::Lines below = lines_; below.Next() && IsUnderline(below.text())) {
    const std::string_view dashes = below.text();
    for (std::size_t begin = dashes.find('-');
         begin != std::string_view::npos && spans_.size() < kMostSacctColumns;
         begin = dashes.find('-', spans_.back().end)) {
      spans_.push_back({begin, std::min(dashes.find(' ', begin), dashes.size())});
    }
  }
  // sacct itself quotes nothing, and a job's name may hold a quote.
  const bool quoted = header.find('"') != std::string_view::npos;
  if (const std::size_t first = header.find_first_of("|,;\t"); first != std::string_view::npos) {
    separator_ = header[first];
    may_quote_ = quoted || separator_ != '|';
    spans_.clear();
  }
  if (!Split(header, headings_).ok()) headings_.clear();
  if (headings_.size() > kMostSacctColumns) headings_.clear();
  for (std::size_t place = 0; place < headings_.size(); ++place) {
    if (IsOneOf(absl::AsciiStrToLower(headings_[place]),
                "jobname comment admincomment systemcomment constraints submitline workdir")) {
      free_text_columns_.push_back(place);
    }
  }
}

absl::Status SacctTable::SplitAtSpans(std::string_view line,
                                      std::vector<std::string>& cells) const {
  for (const auto& [begin, end] : spans_) {
    if (end < line.size() && line[end] != ' ') {
      return InvalidField("", "", "the cells are not under their headings; run sacct with -P");
    }
    cells.emplace_back(csv::Trim(line.substr(std::min(begin, line.size()), end - begin)));
  }
  return absl::OkStatus();
}

absl::Status SacctTable::Split(std::string_view line, std::vector<std::string>& cells) const {
  cells.clear();
  if (!spans_.empty()) return SplitAtSpans(line, cells);
  if (may_quote_) {
    // A spreadsheet may also have dropped the empty cells at the end.
    FAIRFILL_RETURN_IF_ERROR(csv::Records(line, separator_).Next(cells).status());
    cells.resize(std::max(cells.size(), headings_.size()));
    return absl::OkStatus();
  }
  for (const absl::string_view cell :
       absl::StrSplit(absl::string_view(line.data(), line.size()), '|')) {
    if (cells.size() == csv::Records::kMostCells)
      return OverLimit("", cells.size(), "cells in a row");
    cells.emplace_back(csv::Trim({cell.data(), cell.size()}));
  }
  return absl::OkStatus();
}

// A job's name may hold the separator. Its cells can be found while such columns stand together.
absl::Status SacctTable::DropCellsOfFreeText(std::vector<std::string>& cells) const {
  const std::vector<std::size_t>& free = free_text_columns_;
  if (free.empty() || free.back() - free.front() >= free.size()) {
    return InvalidField("", "",
                        "the row has more cells than the header; run sacct with -P, and without "
                        "fields of free text such as JobName");
  }
  const auto first = cells.begin() + free.front();
  cells.erase(first, first + (cells.size() - headings_.size()));
  return absl::OkStatus();
}

absl::StatusOr<bool> SacctTable::Next(std::vector<std::string>& cells) {
  while (lines_.Next()) {
    if (IsUnderline(lines_.text()) || lines_.text().starts_with("# ")) continue;
    FAIRFILL_RETURN_IF_ERROR(Split(lines_.text(), cells));
    const auto is_empty = [](const std::string& cell) { return cell.empty(); };
    if (cells == headings_ || std::all_of(cells.begin(), cells.end(), is_empty)) continue;
    if (cells.size() < headings_.size()) {
      return InvalidField("", "", "the row has fewer cells than the header");
    }
    if (cells.size() > headings_.size()) FAIRFILL_RETURN_IF_ERROR(DropCellsOfFreeText(cells));
    return true;
  }
  return false;
}

}  // namespace fairfill::replay
