#pragma once

#include <ostream>
#include <vector>

#include "client/command/output/json_writer.h"
#include "client/replay/report.h"

namespace fairfill::cli {

void WriteReports(JsonWriter& json, const std::vector<replay::Report>& reports);

// A row for each policy. One policy alone, or `all`, adds its queues, frameworks and timeline.
void PrintReports(std::ostream& out, const std::vector<replay::Report>& reports, bool all);

}  // namespace fairfill::cli
