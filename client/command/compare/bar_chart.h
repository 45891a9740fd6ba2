#pragma once

#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "client/command/compare/sample.h"

namespace fairfill::cli {

// Horizontal bars from zero, each with a whisker for its confidence interval.
struct BarChart {
  struct Row {
    std::string label = {};
    std::vector<Sample> bars = {};  // One for each series.
  };

  std::string title = {};
  std::vector<std::string> series = {};  // One or two. One alone gets no legend.
  std::vector<Row> rows = {};
  std::optional<double> optimum = {};  // Drawn as a line.
  std::string (*format)(double) = nullptr;
};

// A whole SVG document, which may also stand inside a page.
void WriteSvg(std::ostream& out, const BarChart& chart);

// Users' text, made safe inside an element of HTML or XML.
std::string EscapeMarkup(const std::string& text);

}  // namespace fairfill::cli
