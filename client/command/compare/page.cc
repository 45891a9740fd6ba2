#include "absl/strings/str_format.h"
#include "client/command/compare/bar_chart.h"
#include "client/command/compare/formats.h"
#include "client/command/compare/sheets.h"
#include "client/command/output/units.h"

namespace fairfill::cli {
namespace {

constexpr const char* kHead = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>fairfill: policies compared</title>
<style>
body { margin: 0 auto; padding: 16px 20px 40px; max-width: 1080px; background: #fff;
       color: #1f2933; font: 15px/1.5 system-ui, sans-serif; }
h2 { margin: 32px 0 8px; font-size: 17px; }
p { margin: 2px 0; color: #52606d; }
.charts { display: grid; gap: 16px; margin: 20px 0;
          grid-template-columns: repeat(auto-fill, minmax(min(100%, 420px), 1fr)); }
svg { width: 100%; height: auto; box-sizing: border-box; border: 1px solid #d9dee3;
      border-radius: 6px; }
.sheet { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 13px;
        font-variant-numeric: tabular-nums; }
th, td { padding: 4px 4px 4px 12px; text-align: right; white-space: nowrap; }
th { border-bottom: 1px solid #9aa5b1; white-space: normal; vertical-align: bottom; }
th:first-child, td:first-child { text-align: left; }
.margin { padding: 0; text-align: left; font-size: 11px; color: #52606d; }
tr:nth-child(even) { background: #f4f6f8; }
</style>
<h1>Policies compared</h1>
)";

std::string Thousandths(double number) { return absl::StrFormat("%.3f", number); }
std::string TaskCount(double tasks) {
  return tasks < 1000 ? absl::StrFormat("%.1f", tasks) : HumanAmount("", tasks);
}

std::vector<BarChart> ChartsOf(const Comparison& comparison) {
  std::vector<BarChart> charts;
  const auto add = [&](BarChart chart, const auto& bars_of) {
    for (const PolicyResult& result : comparison.policies) {
      chart.rows.push_back({LabelOf(result), bars_of(result)});
    }
    charts.push_back(std::move(chart));
  };
  std::optional<double> optimal_tasks;
  if (comparison.optimum.ok()) {
    optimal_tasks = comparison.OptimalTasks();
    add({.title = "A framework's tasks ÷ its optimum",
         .series = {"geometric mean", "worst framework"},
         .optimum = 1,
         .format = Thousandths},
        [](const PolicyResult& result) {
          return std::vector{result.mean_ratio, result.worst_ratio};
        });
  }
  add({.title = "Tasks", .optimum = optimal_tasks, .format = TaskCount},
      [](const PolicyResult& result) { return std::vector{result.tasks}; });
  add({.title = "Jain's index of dominant shares", .format = Thousandths},
      [](const PolicyResult& result) { return std::vector{result.jain_index}; });
  for (std::size_t r = 0; r < comparison.resources.size(); ++r) {
    add({.title = "Unused " + comparison.resources[r],
         .series = {"all", "fragmented"},
         .format = Percent},
        [r](const PolicyResult& result) {
          return std::vector{result.unused[r], result.fragmented[r]};
        });
  }
  return charts;
}

void WriteParagraphs(std::ostream& out, const std::vector<std::string>& lines) {
  for (const std::string& line : lines) out << "<p>" << EscapeMarkup(line) << "</p>\n";
}

void WriteRow(std::ostream& out, const char* tag, const std::vector<std::string>& cells) {
  out << "<tr>";
  for (const std::string& cell : cells) {
    const bool is_margin = cell.empty() || cell.starts_with("±");
    out << '<' << tag << (is_margin ? " class=\"margin\">" : ">") << EscapeMarkup(cell) << "</"
        << tag << '>';
  }
  out << "</tr>\n";
}

}  // namespace

void WriteComparisonHtml(std::ostream& out, const Comparison& comparison) {
  WriteParagraphs(out << kHead, IntroductionOf(comparison));
  out << "<div class=\"charts\">\n";
  for (const BarChart& chart : ChartsOf(comparison)) WriteSvg(out, chart);
  out << "</div>\n<p>A whisker is the 95% confidence interval of a random policy's mean.</p>\n";
  WriteParagraphs(out, LegendOf(comparison));
  for (const Sheet& sheet : SheetsOf(comparison)) {
    out << "<h2>" << EscapeMarkup(sheet.title) << "</h2>\n<div class=\"sheet\"><table>\n";
    WriteRow(out, "th", sheet.headings);
    for (const std::vector<std::string>& row : sheet.rows) WriteRow(out, "td", row);
    out << "</table></div>\n";
  }
  out << "</html>\n";
}

void WriteComparisonSvg(std::ostream& out, const Comparison& comparison) {
  WriteSvg(out, ChartsOf(comparison).front());
}

}  // namespace fairfill::cli
