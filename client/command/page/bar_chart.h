#pragma once

#include <optional>
#include <ostream>
#include <string>
#include <vector>

namespace fairfill::cli {

// Horizontal bars from zero.
struct BarChart {
  struct Bar {
    double value = 0;
    double margin = 0;  // Drawn as a whisker to either side.
  };
  struct Row {
    std::string label = {};
    std::vector<Bar> bars = {};  // One for each series.
  };

  std::string title = {};
  std::vector<std::string> series = {};  // One or two. One alone gets no legend.
  std::vector<Row> rows = {};
  std::optional<double> optimum = {};  // Drawn as a line.
  std::string (*format)(double) = nullptr;
  double axis_value = 0;  // The axis reaches at least this far.
};

void WriteSvg(std::ostream& out, const BarChart& chart);

}  // namespace fairfill::cli
