#pragma once

// The C library's log and exp round differently from one version and processor to the next. These
// use only operations that IEEE 754 defines to the last bit.
namespace fairfill::optimum {

// Anything below the least normal double counts as that, so the result is finite.
double Log(double x);

// Stays within 1e-300 to 1e300, roughly.
double Exp(double x);

// (Exp(x) − 1) ÷ x, accurate near zero too.
double ExpSlope(double x);

}  // namespace fairfill::optimum
