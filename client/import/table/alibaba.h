#pragma once

#include <vector>

#include "absl/status/status.h"
#include "client/csv/csv.h"
#include "client/import/table/columns.h"
#include "fairfill/model.h"

// The node and pod lists of Alibaba's GPU trace of 2023, in which a pod may need a part of one
// card.
namespace fairfill::importer {

bool IsAlibabaPodList(const csv::Header& header);

// If the table is one of the lists, gives its columns the meanings that they have there.
void AdaptToAlibaba(const csv::Header& header, std::vector<Column>& columns);

// Makes the framework of a row one pod, with its part of a card and the models that it takes.
absl::Status ReadAlibabaPod(const csv::Row& row, Framework& framework);

}  // namespace fairfill::importer
