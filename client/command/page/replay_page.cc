#include "client/command/page/replay_page.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "client/command/output/replay_reports.h"
#include "client/command/output/units.h"
#include "client/command/page/bar_chart.h"
#include "client/command/page/html.h"
#include "client/command/page/svg.h"
#include "client/command/page/time_chart.h"

namespace fairfill::cli {
namespace {

using replay::Report;
using Reports = std::vector<Report>;
using Cells = std::vector<std::string>;

static_assert(replay::kMostTenants <= svg::kColours.size());

std::string PlainNumber(double number) { return HumanAmount("", number); }
std::string PlainPercent(double fraction) { return PlainNumber(100 * fraction) + "%"; }

std::vector<BarChart::Bar> MeanAndP95(const replay::Distribution& distribution) {
  return {{distribution.mean}, {distribution.p95}};
}

void WriteOverview(std::ostream& out, const Reports& reports) {
  std::vector<Cells> rows;
  BarChart waits = {
      .title = "A job's wait", .series = {"mean", "95th percentile"}, .format = HumanSeconds};
  BarChart totals = {.title = "From the first arrival to the last completion",
                     .format = HumanSeconds};
  for (const Report& report : reports) {
    const replay::Outcome& total = report.total;
    rows.push_back({report.policy, HumanSeconds(report.execution_seconds),
                    HumanSeconds(total.job_wait.mean), HumanSeconds(total.job_wait.p95),
                    HumanSeconds(total.job_wait.max),
                    absl::StrFormat("%.1f", total.bounded_slowdown.mean), Grouped(total.evictions),
                    Grouped(total.unfinished_tasks)});
    waits.rows.push_back({report.policy, MeanAndP95(total.job_wait)});
    totals.rows.push_back({report.policy, {BarChart::Bar{report.execution_seconds}}});
  }
  WriteHeading(out, "In all");
  WriteParagraphs(out, {"A job waits until its last task starts. Its slowdown is its wait and run "
                        "time together, over a run time of at least 10 s. Unfinished tasks never "
                        "fitted, and the times leave their jobs out."});
  WriteTable(out,
             {"Policy", "Total time", "Mean wait", "95th percentile", "Longest wait",
              "Mean slowdown", "Evicted tasks", "Unfinished tasks"},
             rows);
  if (reports.size() > 1) WriteCharts(out, std::vector{waits, totals});
}

void WriteTopology(std::ostream& out, const Reports& reports) {
  const std::vector<replay::Locality::Level>& levels = reports.front().locality.levels;
  if (levels.empty()) return;
  Cells headings = {"Policy", "Multi-server jobs", "Their mean wait"};
  for (const replay::Locality::Level& level : levels)
    headings.push_back("In the fewest: " + level.label);
  headings.insert(headings.end(), {"Smaller gangs", "On one server"});
  std::vector<Cells> rows;
  for (const Report& report : reports) rows.push_back(LocalityCells(report));
  WriteHeading(out, "Where gangs lay");
  WriteParagraphs(out, {"A multi-server job is a gang that no one server could hold. It lay in the "
                        "fewest domains if the empty cluster could not have held it in fewer. The "
                        "smaller gangs would each fit on one server."});
  WriteTable(out, headings, rows);
}

// As many as a chart has colours, the busiest first.
std::vector<std::string> BusiestResources(const Report& report) {
  const std::map<std::string, double>& use = report.overall.utilization;
  std::vector<std::string> names;
  for (const auto& [name, fraction] : use) {
    if (fraction > 0) names.push_back(name);
  }
  std::ranges::stable_sort(names, std::greater(),
                           [&](const std::string& name) { return use.at(name); });
  names.resize(std::min(names.size(), svg::kColours.size()));
  return names;
}

void WriteUse(std::ostream& out, const Reports& reports) {
  const std::vector<std::string> resources = BusiestResources(reports.front());
  std::vector<TimeChart> use;
  std::vector<TimeChart> waiting;
  for (const Report& report : reports) {
    use.push_back({.title = report.policy + ": use of the cluster",
                   .seconds = report.execution_seconds,
                   .format = PlainPercent,
                   .axis_value = 1});
    waiting.push_back({.title = report.policy + ": tasks that wait",
                       .series = {{.name = "waiting tasks"}},
                       .seconds = report.execution_seconds,
                       .stacked = true,
                       .format = PlainNumber});
    for (const std::string& resource : resources) use.back().series.push_back({.name = resource});
    for (const replay::Period& period : report.breakdown.timeline) {
      for (TimeChart::Series& series : use.back().series)
        series.means.push_back(period.utilization.at(series.name));
      waiting.back().series[0].means.push_back(period.waiting_tasks);
    }
  }
  ShareAxes(use);
  ShareAxes(waiting);
  std::vector<TimeChart> pairs;
  for (std::size_t i = 0; i < reports.size(); ++i) pairs.insert(pairs.end(), {use[i], waiting[i]});
  WriteHeading(out, "Use over time");
  WriteParagraphs(out, {"Time counts from the first arrival. Room that is unused while tasks wait "
                        "is reserved, or in pieces that they cannot use, or beyond their limits."});
  WriteCharts(out, pairs);
}

std::string LabelOf(const replay::SizeClass& size) {
  if (size.above == 0) return "up to " + PlainPercent(size.up_to);
  if (size.above >= 1) return "over " + PlainPercent(size.above);
  return PlainNumber(100 * size.above) + " to " + PlainPercent(size.up_to);
}

// A column for each group of jobs, and a row for each policy.
template <typename Group, typename Label, typename Cell>
void WriteByPolicy(std::ostream& out, const Reports& reports,
                   std::vector<Group> replay::Breakdown::*groups, const Label& label_of,
                   const Cell& cell_of) {
  Cells headings = {"Policy"};
  for (const Group& group : reports.front().breakdown.*groups)
    headings.push_back(label_of(group) + " (" + Counted(group.jobs, "job") + ")");
  std::vector<Cells> rows;
  for (const Report& report : reports) {
    rows.push_back({report.policy});
    for (const Group& group : report.breakdown.*groups) rows.back().push_back(cell_of(group));
  }
  WriteTable(out, headings, rows);
}

std::string MeanWait(const replay::JobGroup& group) {
  return group.finished_jobs > 0 ? HumanSeconds(group.job_wait.mean) : "none finished";
}

void WriteSizes(std::ostream& out, const Reports& reports) {
  std::vector<BarChart> charts;
  double longest = 0;
  for (const Report& report : reports) {
    charts.push_back({.title = report.policy + ": wait by job size",
                      .series = {"mean", "95th percentile"},
                      .format = HumanSeconds});
    for (const replay::SizeClass& size : report.breakdown.sizes) {
      if (size.finished_jobs == 0) continue;
      charts.back().rows.push_back({LabelOf(size), MeanAndP95(size.job_wait)});
      longest = std::max({longest, size.job_wait.mean, size.job_wait.p95});
    }
  }
  for (BarChart& chart : charts) chart.axis_value = longest;
  WriteHeading(out, "Waits by job size");
  WriteParagraphs(out, {"A job's size is the largest part of any of the cluster's resources that "
                        "its tasks need together. The table has the mean wait."});
  WriteByPolicy(
      out, reports, &replay::Breakdown::sizes,
      [](const replay::SizeClass& size) { return LabelOf(size); }, MeanWait);
  WriteCharts(out, charts);
}

void WriteTenants(std::ostream& out, const Reports& reports) {
  std::vector<TimeChart> charts;
  for (const Report& report : reports) {
    charts.push_back({.title = report.policy + ": each tenant's share",
                      .seconds = report.execution_seconds,
                      .stacked = true,
                      .format = PlainPercent,
                      .axis_value = 1});
    for (const replay::Tenant& tenant : report.breakdown.tenants)
      charts.back().series.push_back({tenant.name, tenant.shares});
  }
  ShareAxes(charts);
  WriteHeading(out, "Each tenant's share");
  WriteParagraphs(
      out, {"A tenant is a queue, or a framework that is in none. Those with the most work come "
            "first. Its share is the largest part that it holds of any resource, so the shares of "
            "tenants that need different resources can add up to more than 100%. The table has "
            "the mean share and the mean wait."});
  WriteByPolicy(
      out, reports, &replay::Breakdown::tenants,
      [](const replay::Tenant& tenant) { return tenant.name; },
      [](const replay::Tenant& tenant) {
        return Percent(tenant.mean_share) + (tenant.jobs > 0 ? ", " + MeanWait(tenant) : "");
      });
  WriteCharts(out, charts);
}

}  // namespace

void WriteReplayPage(std::ostream& out, const std::vector<std::string>& introduction,
                     const std::vector<replay::Report>& reports) {
  BeginPage(out, "Jobs replayed");
  WriteParagraphs(out, introduction);
  WriteOverview(out, reports);
  WriteTopology(out, reports);
  WriteUse(out, reports);
  WriteSizes(out, reports);
  WriteTenants(out, reports);
  EndPage(out);
}

}  // namespace fairfill::cli
