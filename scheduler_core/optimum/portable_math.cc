#include "scheduler_core/optimum/portable_math.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

namespace fairfill::optimum {

double Log(double x) {
  int exponent = 0;
  double mantissa = std::frexp(std::max(x, std::numeric_limits<double>::min()), &exponent);
  if (mantissa < std::numbers::sqrt2 / 2) {
    mantissa *= 2;
    --exponent;
  }
  // log m = 2·artanh((m − 1) ÷ (m + 1)), by its series.
  const double z = (mantissa - 1) / (mantissa + 1);
  double sum = 0;
  for (int power = 23; power > 0; power -= 2) sum = sum * z * z + 1.0 / power;
  return 2 * z * sum + exponent * std::numbers::ln2;
}

double Exp(double x) {
  x = std::clamp(x, -690.0, 690.0);
  const double doublings = std::floor(x / std::numbers::ln2 + 0.5);
  const double rest = x - doublings * std::numbers::ln2;
  double sum = 1;
  for (int term = 15; term > 0; --term) sum = 1 + sum * rest / term;
  return std::ldexp(sum, static_cast<int>(doublings));
}

double ExpSlope(double x) {
  if (std::abs(x) > 0.3) return (Exp(x) - 1) / x;
  double sum = 1;
  for (int term = 15; term > 1; --term) sum = 1 + sum * x / term;
  return sum;
}

}  // namespace fairfill::optimum
