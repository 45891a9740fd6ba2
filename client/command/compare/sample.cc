#include "client/command/compare/sample.h"

#include <array>
#include <cmath>

namespace fairfill::cli {
namespace {

// The 97.5th percentile of Student's t, to within 0.002.
double StudentQuantile(std::int64_t degrees_of_freedom) {
  constexpr std::array kFirst = {12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365};
  if (degrees_of_freedom <= std::ssize(kFirst)) return kFirst.at(degrees_of_freedom - 1);
  // The Cornish-Fisher series around the normal quantile.
  const auto n = static_cast<double>(degrees_of_freedom);
  return 1.959964 + (2.372272 + (2.822499 + 2.555850 / n) / n) / n;
}

}  // namespace

void Sample::Add(double value) {
  const double distance = value - mean_;
  mean_ += distance / static_cast<double>(++count_);
  squares_ += distance * (value - mean_);
}

double Sample::Deviation() const {
  return count_ < 2 ? 0 : std::sqrt(squares_ / static_cast<double>(count_ - 1));
}

double Sample::Margin() const {
  if (count_ < 2) return 0;
  return StudentQuantile(count_ - 1) * Deviation() / std::sqrt(static_cast<double>(count_));
}

}  // namespace fairfill::cli
