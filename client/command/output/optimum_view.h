#pragma once

#include <ostream>

#include "fairfill/v1/optimum.pb.h"

namespace fairfill::cli {

void PrintOptimum(std::ostream& out, const v1::OptimumResponse& optimum, bool all);

}  // namespace fairfill::cli
