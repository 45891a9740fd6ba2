#include "client/command/compare/bar_chart.h"

#include <algorithm>
#include <array>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "base/text.h"

namespace fairfill::cli {
namespace {

constexpr int kWidth = 520;
constexpr int kLeft = 124;
constexpr int kPlotWidth = 330;
constexpr int kTop = 58;
constexpr int kRowHeight = 32;
constexpr int kBarsHeight = 24;
constexpr std::size_t kLongestTitle = 56;
constexpr std::array kColours = {"#2f6db5", "#e59433"};  // Distinct without colour vision too.

void WriteText(std::ostream& out, double x, double y, const std::string& text, const char* style) {
  out << absl::StrFormat("<text x='%.1f' y='%.1f' %s>%s</text>\n", x, y, style, EscapeMarkup(text));
}

void WriteRect(std::ostream& out, double x, double y, double width, double height,
               const char* fill) {
  out << absl::StrFormat("<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='%s'/>\n", x, y,
                         width, height, fill);
}

double PixelsPerUnit(const BarChart& chart) {
  double greatest = chart.optimum.value_or(0);
  for (const BarChart::Row& row : chart.rows) {
    for (const Sample& bar : row.bars) greatest = std::max(greatest, bar.mean() + bar.Margin());
  }
  return greatest > 0 ? kPlotWidth / greatest : 0;
}

void WriteRow(std::ostream& out, const BarChart& chart, const BarChart::Row& row, double top,
              double scale) {
  WriteText(out, kLeft - 8, top + kBarsHeight / 2.0 + 4, row.label, "text-anchor='end'");
  const double height = kBarsHeight / static_cast<double>(row.bars.size());
  for (std::size_t i = 0; i < row.bars.size(); ++i) {
    const Sample& bar = row.bars[i];
    const double middle = top + height * (static_cast<double>(i) + 0.5);
    const double thickness = std::min(height - 1, 18.0);
    WriteRect(out, kLeft, middle - thickness / 2, bar.mean() * scale, thickness, kColours.at(i));
    const double low = kLeft + std::max(0.0, bar.mean() - bar.Margin()) * scale;
    const double high = kLeft + (bar.mean() + bar.Margin()) * scale;
    if (high - low >= 2) {
      out << absl::StrFormat("<path d='M%.1f %.1fv6m0-3H%.1fm0-3v6' fill='none' stroke='#111'/>\n",
                             low, middle - 3, high);
    }
    WriteText(out, kWidth - 10, middle + 4, chart.format(bar.mean()),
              "font-size='11' text-anchor='end'");
  }
}

}  // namespace

std::string EscapeMarkup(const std::string& text) {
  return absl::StrReplaceAll(Printable(text, std::string::npos),
                             {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}});
}

void WriteSvg(std::ostream& out, const BarChart& chart) {
  const int bottom = kTop + kRowHeight * static_cast<int>(chart.rows.size());
  out << absl::StreamFormat(
      "<svg xmlns='http://www.w3.org/2000/svg' role='img' width='%1$d' height='%2$d' "
      "viewBox='0 0 %1$d %2$d' font-family='system-ui,sans-serif' font-size='12' fill='#1f2933'>\n"
      "<title>%3$s</title>\n",
      kWidth, bottom + 6, EscapeMarkup(chart.title));
  WriteRect(out, 0, 0, kWidth, bottom + 6, "#fff");
  WriteText(out, 12, 24, Printable(chart.title, kLongestTitle), "font-size='14' font-weight='600'");
  for (std::size_t i = 0; chart.series.size() > 1 && i < chart.series.size(); ++i) {
    const double x = 12 + 130 * static_cast<double>(i);
    WriteRect(out, x, 35, 10, 10, kColours.at(i));
    WriteText(out, x + 15, 44, chart.series[i], "font-size='11'");
  }
  const double scale = PixelsPerUnit(chart);
  for (std::size_t i = 0; i < chart.rows.size(); ++i) {
    const double top = kTop + kRowHeight * static_cast<double>(i);
    if (i % 2 == 0) WriteRect(out, 4, top - 4, kWidth - 8, kRowHeight, "#f4f6f8");
    WriteRow(out, chart, chart.rows[i], top, scale);
  }
  if (chart.optimum) {
    const double x = kLeft + *chart.optimum * scale;
    out << absl::StrFormat("<path d='M%.1f %dV%d' stroke='#52606d' stroke-dasharray='4 3'/>\n", x,
                           kTop - 8, bottom - 4);
    WriteText(out, x, kTop - 14, "optimum", "font-size='11' text-anchor='middle'");
  }
  out << "</svg>\n";
}

}  // namespace fairfill::cli
