#include "client/command/compare/sheets.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/command/output/units.h"

namespace fairfill::cli {
namespace {

enum class StatisticKind : std::uint8_t { kMeans, kDeviations };

// Large numbers need no fraction.
std::string Fixed(double number, int decimals) {
  return number >= 1000 ? Grouped(std::llround(number)) : absl::StrFormat("%.*f", decimals, number);
}

// A margin has a column of its own, without a heading, so that the means line up.
void AddSample(std::vector<std::string>& row, const Sample& sample, StatisticKind kind,
               int decimals, double scale = 1) {
  if (kind == StatisticKind::kDeviations)
    return row.push_back(Fixed(sample.Deviation() * scale, decimals));
  const double mean = sample.mean() * scale;
  if (mean >= 1000) decimals = 0;
  const std::string margin = Fixed(sample.Margin() * scale, decimals);
  row.push_back(Fixed(mean, decimals));
  row.push_back(margin == Fixed(0, decimals) ? "" : "±" + margin);
}

template <typename AddCells>
Sheet WithRows(Sheet sheet, const Comparison& comparison, StatisticKind kind, AddCells add_cells) {
  for (const PolicyResult& result : comparison.policies) {
    if (kind == StatisticKind::kDeviations && !result.random) continue;
    add_cells(result, sheet.rows.emplace_back(1, LabelOf(result)));
  }
  return sheet;
}

Sheet Overview(const Comparison& comparison, StatisticKind kind, const std::string& title) {
  const std::vector<Measure> measures = comparison.Measures();
  Sheet sheet = {title, {"Policy"}};
  const auto add_heading = [&](const std::string& heading) {
    sheet.headings.push_back(heading);
    if (kind == StatisticKind::kMeans) sheet.headings.emplace_back();
  };
  for (const Measure& measure : measures) add_heading(measure.heading);
  for (const std::string& name : comparison.resources) add_heading("% unused " + name);
  return WithRows(sheet, comparison, kind, [&](const PolicyResult& result, auto& row) {
    for (const Measure& m : measures) AddSample(row, result.*m.sample, kind, m.decimals);
    for (const Sample& unused : result.unused) AddSample(row, unused, kind, 1, 100);
  });
}

Sheet FragmentedSheet(const Comparison& comparison) {
  Sheet sheet = {"Fragmented capacity", {"Policy"}};
  for (const std::string& name : comparison.resources) {
    sheet.headings.insert(sheet.headings.end(), {"% of " + name, ""});
  }
  return WithRows(sheet, comparison, StatisticKind::kMeans,
                  [](const PolicyResult& result, auto& row) {
                    for (const Sample& part : result.fragmented)
                      AddSample(row, part, StatisticKind::kMeans, 1, 100);
                  });
}

Sheet WithPairs(const std::string& title, const std::vector<Comparison::Pair>& pairs) {
  Sheet sheet = {title, {"Policy"}};
  for (const auto& [a, b] : pairs) sheet.headings.push_back(absl::StrCat("(", a, ", ", b, ")"));
  return sheet;
}

double Statistic(const Sample& sample, StatisticKind kind) {
  return kind == StatisticKind::kMeans ? sample.mean() : sample.Deviation();
}

Sheet PlacedSheet(const Comparison& comparison, StatisticKind kind, const std::string& title) {
  Sheet sheet = WithPairs(title, comparison.placed_cells);
  sheet.headings.emplace_back("Total");
  return WithRows(sheet, comparison, kind, [&](const PolicyResult& result, auto& row) {
    for (const Sample& cell : result.placed) row.push_back(Fixed(Statistic(cell, kind), 2));
    row.push_back(Fixed(Statistic(result.tasks, kind), 2));
  });
}

Sheet UnusedSheet(const Comparison& comparison, StatisticKind kind, const std::string& title) {
  const Sheet sheet = WithPairs(title, comparison.left_cells);
  return WithRows(sheet, comparison, kind, [&](const PolicyResult& result, auto& row) {
    for (std::size_t i = 0; i < result.left.size(); ++i) {
      const double amount = Statistic(result.left[i], kind);
      row.push_back(amount < 1000 ? Fixed(amount, 2)
                                  : HumanAmount(comparison.left_cells[i].second, amount));
    }
  });
}

}  // namespace

std::string LabelOf(const PolicyResult& result) {
  return result.policy + (result.fell_back ? " (fell back)" : "");
}

std::vector<std::string> IntroductionOf(const Comparison& comparison) {
  const bool empty = comparison.running_tasks == 0;
  std::vector<std::string> lines = {absl::StrCat(
      "Filled ", Counted(comparison.servers, empty ? "empty server" : "server"), " for ",
      Counted(comparison.frameworks, "framework"), ", with ", Counted(comparison.trials, "trial"),
      " of each random policy from seed ", comparison.seed, ".")};
  if (!empty) {
    lines.push_back("Each fill began with " + Counted(comparison.running_tasks, "running task") +
                    ". The optimum is that of empty servers.");
  }
  if (comparison.trials == 1) lines.emplace_back("One trial shows no spread: deviations read 0.");
  if (!comparison.optimum.ok()) {
    lines.push_back(absl::StrCat("There is no optimum to compare with: ",
                                 comparison.optimum.status().message()));
    return lines;
  }
  lines.push_back("The proportionally fair optimum runs " + Fixed(comparison.OptimalTasks(), 2) +
                  " divisible tasks.");
  if (comparison.optimum->approximate) {
    lines.push_back(
        absl::StrFormat("It is approximate, with a gap of %.2g.", comparison.optimum->gap));
  }
  return lines;
}

std::vector<Sheet> SheetsOf(const Comparison& comparison) {
  std::vector<Sheet> sheets = {
      Overview(comparison, StatisticKind::kMeans, "Means, ± their 95% confidence intervals"),
      Overview(comparison, StatisticKind::kDeviations,
               "Standard deviations of the random policies")};
  if (!comparison.resources.empty()) sheets.push_back(FragmentedSheet(comparison));
  if (comparison.placed_cells.empty()) return sheets;
  sheets.push_back(PlacedSheet(comparison, StatisticKind::kMeans, "Tasks by framework and server"));
  sheets.push_back(
      PlacedSheet(comparison, StatisticKind::kDeviations, "Standard deviations of tasks"));
  sheets.push_back(
      UnusedSheet(comparison, StatisticKind::kMeans, "Unused capacity by server and resource"));
  sheets.push_back(UnusedSheet(comparison, StatisticKind::kDeviations,
                               "Standard deviations of unused capacity"));
  return sheets;
}

std::vector<std::string> LegendOf(const Comparison& comparison) {
  std::vector<std::string> lines = {
      "Efficiency is the sum of weight times tasks.",
      "Jain's index is of dominant share over weight, among frameworks that want more; 1 is even.",
      "Fragmented capacity is unused, and out of reach of a task drawn from the mix of demands."};
  if (comparison.optimum.ok()) {
    lines.emplace_back(
        "A ratio is a framework's tasks over its optimum. The mean is geometric, by weight.");
    lines.emplace_back("A starved framework fits but has no task, which makes both ratios 0.");
  }
  return lines;
}

}  // namespace fairfill::cli
