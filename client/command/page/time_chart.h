#pragma once

#include <ostream>
#include <string>
#include <vector>

namespace fairfill::cli {

// Values over time, from zero.
struct TimeChart {
  struct Series {
    std::string name = {};
    std::vector<double> means = {};  // Over equal parts of `seconds`. All series have as many.
  };

  std::string title = {};
  std::vector<Series> series = {};  // At most one for each of svg::kColours.
  double seconds = 0;
  bool stacked = false;  // Areas on top of each other, and not lines.
  std::string (*format)(double) = nullptr;
  // The axes reach at least this far.
  double axis_seconds = 0;
  double axis_value = 0;
};

// Gives the charts the same axes, so that the eye can compare them.
void ShareAxes(std::vector<TimeChart>& charts);

void WriteSvg(std::ostream& out, const TimeChart& chart);

}  // namespace fairfill::cli
