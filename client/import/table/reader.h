#pragma once

#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "client/csv/csv.h"
#include "client/import/model/inventory.h"
#include "client/import/model/options.h"
#include "client/import/model/warnings.h"
#include "client/import/table/columns.h"
#include "fairfill/reports.h"

namespace fairfill::importer {

// Reads CSV files whose rows are servers, or frameworks.
class TableReader {
 public:
  TableReader(const Options& options, Inventory& inventory, Warnings& warnings)
      : options_(options), inventory_(inventory), warnings_(warnings) {}

  absl::Status Read(std::string_view bytes, const std::string& file_name);

  // Refuses a column or a unit of the options that no table had.
  absl::Status CheckOptionsWereUsed() const;

 private:
  absl::Status AcceptHeader(const csv::Header& header);
  absl::Status ChooseRows();
  absl::Status CheckBlanks(const csv::Row& row, const std::string& origin);
  bool LeaveOut(const csv::Row& row);
  absl::Status AddRow(const csv::Row& row);
  absl::Status AddServers(const csv::Row& row, const std::string& origin);

  const Options& options_;
  Inventory& inventory_;
  Warnings& warnings_;
  std::set<std::string> headings_;   // Of all tables, as csv::ColumnName() gives them.
  std::set<std::string> resources_;  // Likewise, with their headings.

  // Of the table that is being read.
  std::string file_name_;
  std::vector<Column> columns_;
  Rows rows_ = Rows::kServers;
  bool is_alibaba_pod_list_ = false;
  ResourceSums sums_;  // Of the servers so far.
  std::size_t rows_summed_ = 0;
  std::string possible_total_;  // The last row's name, if its amounts are those of all above it.
};

}  // namespace fairfill::importer
