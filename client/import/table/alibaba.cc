#include "client/import/table/alibaba.h"

#include <set>
#include <string>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"

namespace fairfill::importer {
namespace {

bool HasColumn(const csv::Header& header, std::string_view name) {
  return header.Find(name) != std::string::npos;
}

}  // namespace

bool IsAlibabaPodList(const csv::Header& header) {
  return HasColumn(header, "num_gpu") && HasColumn(header, "gpu_milli");
}

void AdaptToAlibaba(const csv::Header& header, std::vector<Column>& columns) {
  const bool pods = IsAlibabaPodList(header);
  const bool nodes = HasColumn(header, "sn") && HasColumn(header, "cpu_milli");
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const std::string& name = header.names[i];
    if (nodes && name == "sn") {
      columns[i] = {.role = Column::Role::kKey, .name = "name", .sign_of = Rows::kServers};
    } else if (nodes && name == "model") {
      columns[i] = {Column::Role::kLabel, name};
    } else if (pods && (name == "gpu_milli" || name == "gpu_spec")) {
      columns[i] = {.role = Column::Role::kIgnored, .sign_of = Rows::kFrameworks};
    }
  }
}

absl::Status ReadAlibabaPod(const csv::Row& row, Framework& framework) {
  framework.max_tasks = framework.max_tasks.value_or(1);
  if (Milli& gpus = framework.demand["gpu"]; gpus > 0) {
    FAIRFILL_ASSIGN_OR_RETURN(const std::string text, row.Number("gpu_milli"));
    const Milli share = ParseDemand("gpu", text).value_or(0) / kMilliPerUnit;
    if (share < 1 || share > kMilliPerUnit || (share < kMilliPerUnit && gpus != kMilliPerUnit)) {
      return InvalidField("gpu_milli", text, "must be from 1 to 1000, and 1000 for several GPUs");
    }
    if (share < kMilliPerUnit) gpus = share;
  }
  const std::set<std::string> models =
      absl::StrSplit(std::string(row.Text("gpu_spec")), '|', absl::SkipWhitespace());
  if (!models.empty()) {
    if (!framework.selector.empty()) framework.selector += ", ";
    framework.selector += "model in (" + absl::StrJoin(models, ", ") + ")";
  }
  return absl::OkStatus();
}

}  // namespace fairfill::importer
