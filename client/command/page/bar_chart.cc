#include "client/command/page/bar_chart.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "client/command/page/svg.h"

namespace fairfill::cli {
namespace {

constexpr int kLeft = 124;
constexpr int kPlotWidth = 330;
constexpr int kTop = 58;
constexpr int kRowHeight = 32;
constexpr int kBarsHeight = 24;

double PixelsPerUnit(const BarChart& chart) {
  double greatest = std::max(chart.axis_value, chart.optimum.value_or(0));
  for (const BarChart::Row& row : chart.rows) {
    for (const BarChart::Bar& bar : row.bars) greatest = std::max(greatest, bar.value + bar.margin);
  }
  return greatest > 0 ? kPlotWidth / greatest : 0;
}

void WriteRow(std::ostream& out, const BarChart& chart, const BarChart::Row& row, double top,
              double scale) {
  svg::Text(out, kLeft - 8, top + kBarsHeight / 2.0 + 4, row.label, "text-anchor='end'");
  const double height = kBarsHeight / static_cast<double>(row.bars.size());
  for (std::size_t i = 0; i < row.bars.size(); ++i) {
    const BarChart::Bar& bar = row.bars[i];
    const double middle = top + height * (static_cast<double>(i) + 0.5);
    const double thickness = std::min(height - 1, 18.0);
    svg::Rect(out, kLeft, middle - thickness / 2, bar.value * scale, thickness,
              svg::kColours.at(i));
    const double low = kLeft + std::max(0.0, bar.value - bar.margin) * scale;
    const double high = kLeft + (bar.value + bar.margin) * scale;
    if (high - low >= 2) {
      out << absl::StrFormat("<path d='M%.1f %.1fv6m0-3H%.1fm0-3v6' fill='none' stroke='#111'/>\n",
                             low, middle - 3, high);
    }
    svg::Text(out, svg::kWidth - 10, middle + 4, chart.format(bar.value),
              "font-size='11' text-anchor='end'");
  }
}

}  // namespace

void WriteSvg(std::ostream& out, const BarChart& chart) {
  const int bottom = kTop + kRowHeight * static_cast<int>(chart.rows.size());
  svg::Begin(out, chart.title, bottom + 6);
  for (std::size_t i = 0; chart.series.size() > 1 && i < chart.series.size(); ++i)
    svg::Key(out, i, chart.series[i]);
  const double scale = PixelsPerUnit(chart);
  for (std::size_t i = 0; i < chart.rows.size(); ++i) {
    const double top = kTop + kRowHeight * static_cast<double>(i);
    if (i % 2 == 0) svg::Rect(out, 4, top - 4, svg::kWidth - 8, kRowHeight, "#f4f6f8");
    WriteRow(out, chart, chart.rows[i], top, scale);
  }
  if (chart.optimum) {
    const double x = kLeft + *chart.optimum * scale;
    out << absl::StrFormat("<path d='M%.1f %dV%d' stroke='#52606d' stroke-dasharray='4 3'/>\n", x,
                           kTop - 8, bottom - 4);
    svg::Text(out, x, kTop - 14, "optimum", "font-size='11' text-anchor='middle'");
  }
  svg::End(out);
}

}  // namespace fairfill::cli
