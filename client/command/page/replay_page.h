#pragma once

#include <ostream>
#include <string>
#include <vector>

#include "client/replay/report.h"

namespace fairfill::cli {

// Compares the policies in pictures. The reports are of one trace, and each has its breakdown.
void WriteReplayPage(std::ostream& out, const std::vector<std::string>& introduction,
                     const std::vector<replay::Report>& reports);

}  // namespace fairfill::cli
