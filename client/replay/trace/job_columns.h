#pragma once

#include <cstddef>
#include <string>

#include "absl/status/statusor.h"
#include "client/csv/csv.h"
#include "client/import/model/warnings.h"
#include "client/replay/trace/times.h"

// Finds a job list's columns by their headings, such as "num_tasks" or "Run time (min)".
namespace fairfill::replay {

struct JobColumn {
  std::size_t place = std::string::npos;
  TimeNotation notation = {};
  bool says_date = false;  // As "Submit date" does.
};

struct JobColumns {
  JobColumn framework;
  JobColumn arrival;
  JobColumn duration;
  JobColumn tasks;  // It may be absent.
};

// How many of the required columns a row names.
std::size_t CountJobColumns(const csv::Header& header);

// Names every column that it does not use in a warning.
absl::StatusOr<JobColumns> FindJobColumns(const csv::Header& header, importer::Warnings& warnings);

}  // namespace fairfill::replay
