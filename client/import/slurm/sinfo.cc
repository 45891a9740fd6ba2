#include "client/import/slurm/sinfo.h"

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "base/errors.h"
#include "base/word_list.h"
#include "client/csv/lines.h"
#include "client/csv/records.h"
#include "client/import/model/host_list.h"
#include "client/import/slurm/values.h"

namespace fairfill::importer {
namespace {

using Cells = std::vector<std::string_view>;

constexpr std::size_t kMostSinfoColumns = 256;

char SeparatorOf(std::string_view header) {
  const std::size_t place = header.find_first_of("|;,");
  return place == std::string_view::npos ? ' ' : header[place];
}

Cells SplitSinfoLine(std::string_view line, char separator) {
  if (separator == ',') {
    Cells cells = SplitOutsideBrackets(line, ",");
    std::transform(cells.begin(), cells.end(), cells.begin(), csv::Trim);
    return cells;
  }
  Cells cells;
  const std::string ends = separator == ' ' ? " \t" : std::string(1, separator);
  while (!line.empty() && cells.size() <= kMostSinfoColumns) {
    const std::string_view cell = line.substr(0, line.find_first_of(ends));
    line.remove_prefix(std::min(cell.size() + 1, line.size()));
    if (separator != ' ' || !cell.empty()) cells.push_back(csv::Trim(cell));
  }
  return cells;
}

// What --long, --iterate and --clusters put between tables.
bool IsBetweenTables(std::string_view line) {
  const bool is_date =
      line.size() == 24 && IsOneOf(line.substr(0, line.find(' ')), "Mon Tue Wed Thu Fri Sat Sun");
  return is_date || line.starts_with("CLUSTER: ") || line.starts_with('#');
}

class SinfoTable {
 public:
  SinfoTable(SlurmNodes& nodes, Warnings& warnings) : nodes_(nodes), warnings_(warnings) {}

  bool has_header() const { return !headings_.empty(); }

  void ReadHeader(std::string_view line) {
    separator_ = SeparatorOf(line);
    headings_ = SplitSinfoLine(line, separator_);
    // sinfo cuts a heading to its column's width, as it does the values.
    for (std::string_view& heading : headings_) {
      if (heading.starts_with("STAT")) heading = "STATE";
      if (heading.starts_with("PART")) heading = "PARTITION";
    }
    is_long_layout_ = line.find("MEMORY TMP_DISK WEIGHT AVAIL_FE ") != std::string_view::npos ||
                      line.find("MEMORY TMP_DISK WEIGHT FEATURES ") != std::string_view::npos;
  }

  absl::Status ReadRow(std::string_view line, const std::string& origin) {
    cells_ = SplitSinfoLine(line, separator_);
    if (Cell("NODES") == "0" || Cell("NODES(A/I/O/T)") == "0/0/0/0") return absl::OkStatus();
    FAIRFILL_RETURN_IF_ERROR(FitCellsToHeadings());
    hosts_ = Cell("NODELIST").empty() ? Cell("HOSTNAMES") : Cell("NODELIST");
    Server node;
    FAIRFILL_RETURN_IF_ERROR(ReadCpus(node));
    FAIRFILL_RETURN_IF_ERROR(ReadMegabytes("MEMORY", "memory", node));
    FAIRFILL_RETURN_IF_ERROR(ReadMegabytes("TMP_DISK", "disk", node));
    FAIRFILL_RETURN_IF_ERROR(Within("GRES", AddGres(Cell("GRES"), node, warnings_)));
    AddPartitions(Cell("PARTITION"), node);
    AddFeatures(Features(), node);
    if (!Cell("STATE").empty()) node.state = ReadNodeState(Cell("STATE"), warnings_);
    if (!Has("GRES")) {
      warnings_.Add("sinfo shows no GPUs without the column GRES, which is %G",
                    origin.substr(0, origin.rfind(':')));
    }
    const absl::StatusOr<std::size_t> count = nodes_.Describe(hosts_, node, origin);
    FAIRFILL_RETURN_IF_ERROR(Within("NODELIST", count.status()));
    if (*count == 0 || (Has("NODES") && Cell("NODES") != std::to_string(*count))) {
      return InvalidField("NODELIST", hosts_,
                          "does not name as many nodes as the row counts; it may be cut short");
    }
    return IsFutureState(Cell("STATE")) ? nodes_.MarkFuture(hosts_) : absl::OkStatus();
  }

 private:
  std::size_t PlaceOf(std::string_view heading) const {
    return std::find(headings_.begin(), headings_.end(), heading) - headings_.begin();
  }
  bool Has(std::string_view heading) const { return PlaceOf(heading) < headings_.size(); }
  std::string_view Cell(std::string_view heading) const {
    return Has(heading) && PlaceOf(heading) < cells_.size() ? cells_[PlaceOf(heading)] : "";
  }

  // Only a reason may have several words, or at the end none.
  absl::Status FitCellsToHeadings() {
    const std::size_t reason = PlaceOf("REASON");
    if (reason < headings_.size() && cells_.size() > headings_.size()) {
      const auto first = cells_.begin() + reason;
      cells_.erase(first, first + (cells_.size() - headings_.size()));
    }
    const bool lacks_reason = reason + 1 == headings_.size() && cells_.size() == reason;
    if (cells_.size() == headings_.size() || lacks_reason) return absl::OkStatus();
    return InvalidField("", "",
                        "the row's cells do not match the header's; part sinfo's columns with "
                        "bars, as in -o \"%N|%P|%T|%c|%m|%G|%f\"");
  }

  // Without -N, one row stands for unlike nodes, and shows the least of them with a plus.
  absl::StatusOr<std::int64_t> Count(std::string_view heading, std::string_view text) {
    if (text.ends_with('+')) {
      text.remove_suffix(1);
      warnings_.Add("a + means that much or more, and is read as that much; sinfo -N is exact",
                    hosts_);
    }
    absl::StatusOr<std::int64_t> count = ReadSlurmCount(text);
    if (!count.ok()) return Within(heading, count.status());
    return count;
  }

  absl::Status ReadCpus(Server& node) {
    const std::string_view by_state = Cell("CPUS(A/I/O/T)");
    std::int64_t cpus = 1;
    if (Has("CPUS")) {
      FAIRFILL_ASSIGN_OR_RETURN(cpus, Count("CPUS", Cell("CPUS")));
    } else if (!by_state.empty() && hosts_.find_first_of("[,") == std::string_view::npos) {
      // For several nodes this is their sum.
      FAIRFILL_ASSIGN_OR_RETURN(cpus, Count("CPUS", by_state.substr(by_state.rfind('/') + 1)));
    } else if (Has("S:C:T")) {
      for (const std::string_view factor : SplitOutsideBrackets(Cell("S:C:T"), ":")) {
        FAIRFILL_ASSIGN_OR_RETURN(const std::int64_t count, Count("S:C:T", factor));
        FAIRFILL_ASSIGN_OR_RETURN(cpus, Count("S:C:T", std::to_string(cpus * count)));
      }
    } else {
      return absl::OkStatus();
    }
    node.capacity["cpu"] = cpus * kMilliPerUnit;
    return absl::OkStatus();
  }

  absl::Status ReadMegabytes(std::string_view heading, const char* resource, Server& node) {
    if (!Has(heading)) return absl::OkStatus();
    FAIRFILL_ASSIGN_OR_RETURN(const std::int64_t megabytes, Count(heading, Cell(heading)));
    node.capacity[resource] = megabytes * kSlurmMegabyte;
    if (is_long_layout_ && heading == "MEMORY" && Cell(heading).size() == 6) {
      warnings_.Add(
          "sinfo -l cuts memory to six digits, so these have what it shows, as is assumed, or ten "
          "times that; `scontrol show node` is exact",
          hosts_);
    }
    return absl::OkStatus();
  }

  std::string_view Features() {
    constexpr std::size_t kWidthInLongLayout = 8;
    std::string_view list;
    for (const char* heading : {"FEATURES", "AVAIL_FE", "AVAIL_FEATURES", "ACTIVE_FEATURES"}) {
      if (Has(heading)) list = Cell(heading);
    }
    if (!is_long_layout_ || list.size() != kWidthInLongLayout) return list;
    warnings_.Add("sinfo -l cuts features short, so the last one shown is left out", hosts_);
    return list.substr(0, list.rfind(',') + 1);
  }

  SlurmNodes& nodes_;
  Warnings& warnings_;
  char separator_ = ' ';
  bool is_long_layout_ = false;
  Cells headings_;
  Cells cells_;  // Of the row that is being read.
  std::string_view hosts_;
};

}  // namespace

bool IsSinfoHeader(std::string_view line) {
  if (line.find("NODELIST") == line.npos && line.find("HOSTNAMES") == line.npos) return false;
  const Cells headings = SplitSinfoLine(line, SeparatorOf(line));
  const auto has = [&](std::string_view heading) {
    return std::find(headings.begin(), headings.end(), heading) != headings.end();
  };
  return headings.size() <= kMostSinfoColumns && (has("NODELIST") || has("HOSTNAMES")) &&
         std::none_of(line.begin(), line.end(), absl::ascii_islower);
}

absl::Status ReadSinfo(std::string_view text, std::string_view file_name, SlurmNodes& nodes,
                       Warnings& warnings) {
  SinfoTable table(nodes, warnings);
  for (csv::Lines lines(text); lines.Next();) {
    const std::string_view line = csv::Trim(lines.text());
    const std::size_t number = lines.number();
    if (IsSinfoHeader(line)) {
      table.ReadHeader(line);
    } else if (IsBetweenTables(line)) {
      continue;
    } else if (table.has_header()) {
      const absl::Status status = table.ReadRow(line, OriginOf(file_name, number));
      FAIRFILL_RETURN_IF_ERROR(document::AtLine(file_name, number, status));
    } else if (line.find("sinfo") ==
               std::string_view::npos) {  // A command, copied with its output.
      warnings.Add("lines above sinfo's header are left out", OriginOf(file_name, number));
    }
  }
  return absl::OkStatus();
}

}  // namespace fairfill::importer
