#pragma once

#include <string>
#include <vector>

#include "client/command/compare/comparison.h"

// A comparison in words and rounded numbers, for a terminal or a page. Nothing is escaped yet.
namespace fairfill::cli {

struct Sheet {
  std::string title = {};
  std::vector<std::string> headings = {};  // The first column names the policy.
  std::vector<std::vector<std::string>> rows = {};
};

std::vector<std::string> IntroductionOf(const Comparison& comparison);

// The means, the deviations, what is fragmented, and for a small cluster the paper's four tables.
std::vector<Sheet> SheetsOf(const Comparison& comparison);

// What the columns mean.
std::vector<std::string> LegendOf(const Comparison& comparison);

// The policy's name, marked if another filled in its place.
std::string LabelOf(const PolicyResult& result);

}  // namespace fairfill::cli
