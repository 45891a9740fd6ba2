#pragma once

#include <ostream>
#include <string>
#include <vector>

#include "client/command/output/json_writer.h"
#include "client/replay/report.h"

namespace fairfill::cli {

void WriteReports(JsonWriter& json, const std::vector<replay::Report>& reports);

// A row for each policy. One policy alone, or `all`, adds its queues, frameworks and timeline.
void PrintReports(std::ostream& out, const std::vector<replay::Report>& reports, bool all);

// The policy, its multi-server jobs, their mean wait, the part of them in the fewest domains at
// each level, the gangs that one server could hold, and the part of those that one did.
std::vector<std::string> LocalityCells(const replay::Report& report);

}  // namespace fairfill::cli
