#include "client/command/page/time_chart.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "client/command/output/units.h"
#include "client/command/page/svg.h"

namespace fairfill::cli {
namespace {

// Where the values are drawn, and how far each axis reaches.
struct Plot {
  static constexpr double kLeft = 60;
  static constexpr double kRight = svg::kWidth - 24;
  static constexpr double kHeight = 140;

  double top = 0;
  double seconds = 1;
  double value = 1;

  double X(double at_seconds) const { return kLeft + (kRight - kLeft) * at_seconds / seconds; }
  double Y(double at_value) const { return top + kHeight * (1 - at_value / value); }
};

// How high each series reaches at each time.
std::vector<std::vector<double>> HeightsOf(const TimeChart& chart) {
  std::vector<std::vector<double>> heights;
  for (const TimeChart::Series& series : chart.series) {
    std::vector<double> own = series.means;
    for (std::size_t i = 0; chart.stacked && !heights.empty() && i < own.size(); ++i)
      own[i] += heights.back().at(i);
    heights.push_back(std::move(own));
  }
  return heights;
}

double GreatestValue(const TimeChart& chart) {
  double greatest = chart.axis_value;
  for (const std::vector<double>& heights : HeightsOf(chart)) {
    for (const double height : heights) greatest = std::max(greatest, height);
  }
  return greatest;
}

// One, two or five times a power of ten, such that `range` holds at most five of it.
double TickStep(double range) {
  constexpr double kMostSteps = 5.001;  // Rounding may put a sum just over a round number.
  const double power = std::pow(10, std::floor(std::log10(range / kMostSteps)));
  for (const double factor : {1, 2, 5}) {
    if (range / (factor * power) <= kMostSteps) return factor * power;
  }
  return 10 * power;
}

void WriteValueAxis(std::ostream& out, const TimeChart& chart, const Plot& plot) {
  const double step = TickStep(plot.value);
  for (int i = 0; i * step <= plot.value * 1.001; ++i) {
    svg::Rect(out, Plot::kLeft, plot.Y(i * step), Plot::kRight - Plot::kLeft, 1, "#d9dee3");
    svg::Text(out, Plot::kLeft - 6, plot.Y(i * step) + 4, chart.format(i * step),
              "font-size='11' text-anchor='end'");
  }
}

void WriteTimeAxis(std::ostream& out, const Plot& plot) {
  std::pair<double, const char*> unit = {1, "s"};
  for (const auto& larger : {std::pair(60.0, "m"), {3600.0, "h"}, {86400.0, "d"}}) {
    if (plot.seconds >= 3 * larger.first) unit = larger;
  }
  const double step = TickStep(plot.seconds / unit.first);
  for (int i = 0; i * step * unit.first <= plot.seconds; ++i) {
    svg::Text(out, plot.X(i * step * unit.first), plot.Y(0) + 16,
              HumanAmount("", i * step) + unit.second, "font-size='11' text-anchor='middle'");
  }
}

void WriteSeries(std::ostream& out, const TimeChart& chart, const Plot& plot,
                 const std::vector<double>& heights, const char* colour) {
  if (heights.empty()) return;
  const double period = chart.seconds / static_cast<double>(heights.size());
  out << absl::StreamFormat("<path d='M%.1f %.1f", plot.X(0),
                            plot.Y(chart.stacked ? 0 : heights[0]));
  for (std::size_t i = 0; i < heights.size(); ++i) {
    out << absl::StreamFormat("V%.1fH%.1f", plot.Y(heights[i]),
                              plot.X(period * static_cast<double>(i + 1)));
  }
  if (chart.stacked) {
    out << absl::StreamFormat("V%.1fZ' fill='%s'/>\n", plot.Y(0), colour);
  } else {
    out << absl::StreamFormat("' fill='none' stroke='%s' stroke-width='1.5'/>\n", colour);
  }
}

}  // namespace

void ShareAxes(std::vector<TimeChart>& charts) {
  double seconds = 0;
  double value = 0;
  for (const TimeChart& chart : charts) {
    seconds = std::max(seconds, chart.seconds);
    value = std::max(value, GreatestValue(chart));
  }
  for (TimeChart& chart : charts) {
    chart.axis_seconds = seconds;
    chart.axis_value = value;
  }
}

void WriteSvg(std::ostream& out, const TimeChart& chart) {
  const auto or_one = [](double reach) { return reach > 0 ? reach : 1; };
  const Plot plot = {.top = 60.0 + svg::ExtraLegendHeight(chart.series.size()),
                     .seconds = or_one(std::max(chart.seconds, chart.axis_seconds)),
                     .value = or_one(GreatestValue(chart))};
  svg::Begin(out, chart.title, static_cast<int>(plot.Y(0)) + 26);
  WriteValueAxis(out, chart, plot);
  WriteTimeAxis(out, plot);
  const std::vector<std::vector<double>> heights = HeightsOf(chart);
  // The last first, since each area covers the foot of the one above it.
  for (std::size_t i = heights.size(); i-- > 0;)
    WriteSeries(out, chart, plot, heights[i], svg::kColours.at(i));
  for (std::size_t i = 0; i < chart.series.size(); ++i) svg::Key(out, i, chart.series[i].name);
  svg::End(out);
}

}  // namespace fairfill::cli
