#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "client/csv/csv.h"
#include "client/import/table/columns.h"
#include "cluster_file/entries.h"
#include "fairfill/model.h"

// A row as an entry of a cluster file. What is read is well formed, but not yet validated.
namespace fairfill::importer {

absl::StatusOr<CountedServer> ReadServerRow(const std::vector<Column>& columns,
                                            const csv::Row& row);
absl::StatusOr<Framework> ReadFrameworkRow(const std::vector<Column>& columns, const csv::Row& row);

}  // namespace fairfill::importer
