#pragma once

#include <boost/multiprecision/cpp_int.hpp>

namespace fairfill::test {

using Big = boost::multiprecision::number<boost::multiprecision::cpp_int_backend<>,
                                          boost::multiprecision::et_off>;

struct Fraction {
  Big top;
  Big bottom = 1;

  bool operator<(const Fraction& b) const { return top * b.bottom < b.top * bottom; }
  Fraction operator/(const Fraction& b) const { return {top * b.bottom, bottom * b.top}; }
  Fraction operator+(const Fraction& b) const {
    return {top * b.bottom + b.top * bottom, bottom * b.bottom};
  }
};

}  // namespace fairfill::test
