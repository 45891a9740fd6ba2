#pragma once

#include <ostream>

#include "client/command/compare/comparison.h"

namespace fairfill::cli {

void PrintComparison(std::ostream& out, const Comparison& comparison);
void WriteComparisonJson(std::ostream& out, const Comparison& comparison);
void WriteComparisonCsv(std::ostream& out, const Comparison& comparison);

// One page that loads nothing and runs nothing.
void WriteComparisonHtml(std::ostream& out, const Comparison& comparison);
// The page's first chart alone.
void WriteComparisonSvg(std::ostream& out, const Comparison& comparison);

}  // namespace fairfill::cli
