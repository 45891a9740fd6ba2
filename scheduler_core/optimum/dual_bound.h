#pragma once

#include <vector>

#include "scheduler_core/optimum/problem.h"

// Bounds by Lagrangian duality. They use the true objective and hold for any prices that are not
// negative, so they trust neither the solver nor the chords.
namespace fairfill::optimum {

// As the fields of the same names in Optimum.
struct Certificate {
  double value = 0;
  double bound = 0;
  double gap = 0;
};

Certificate CertifyConcave(const Problem& problem, const Prices& prices,
                           const std::vector<double>& levels, double alpha);

Certificate CertifyMaxMin(const Problem& problem, const Prices& prices,
                          const std::vector<double>& levels);

}  // namespace fairfill::optimum
