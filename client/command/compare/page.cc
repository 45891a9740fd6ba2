#include "absl/strings/str_format.h"
#include "client/command/compare/formats.h"
#include "client/command/compare/sheets.h"
#include "client/command/output/units.h"
#include "client/command/page/bar_chart.h"
#include "client/command/page/html.h"

namespace fairfill::cli {
namespace {

std::string Thousandths(double number) { return absl::StrFormat("%.3f", number); }
std::string TaskCount(double tasks) {
  return tasks < 1000 ? absl::StrFormat("%.1f", tasks) : HumanAmount("", tasks);
}

std::vector<BarChart> ChartsOf(const Comparison& comparison) {
  std::vector<BarChart> charts;
  const auto add = [&](BarChart chart, const auto& bars_of) {
    for (const PolicyResult& result : comparison.policies) {
      chart.rows.push_back({LabelOf(result)});
      for (const Sample& sample : bars_of(result))
        chart.rows.back().bars.push_back({sample.mean(), sample.Margin()});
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

}  // namespace

void WriteComparisonHtml(std::ostream& out, const Comparison& comparison) {
  BeginPage(out, "Policies compared");
  WriteParagraphs(out, IntroductionOf(comparison));
  WriteCharts(out, ChartsOf(comparison));
  WriteParagraphs(out, {"A whisker is the 95% confidence interval of a random policy's mean."});
  WriteParagraphs(out, LegendOf(comparison));
  for (const Sheet& sheet : SheetsOf(comparison)) {
    WriteHeading(out, sheet.title);
    WriteTable(out, sheet.headings, sheet.rows);
  }
  EndPage(out);
}

void WriteComparisonSvg(std::ostream& out, const Comparison& comparison) {
  WriteSvg(out, ChartsOf(comparison).front());
}

}  // namespace fairfill::cli
