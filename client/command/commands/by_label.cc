#include "client/command/commands/by_label.h"

#include "scheduler_core/model/warnings.h"

namespace fairfill::cli {

Option ByLabelOption() {
  return Option::Value("--by", Option::Type::kText, "LABEL",
                       "Group servers by this label, and show where jobs lie");
}

void ReadByLabel(const Invocation& invocation, ClusterView& cluster) {
  cluster.by_label = invocation.arguments.Text("--by");
  if (cluster.by_label.empty() || cluster.servers.empty()) return;
  LabelKeys known;
  for (const v1::ServerStatus& status : cluster.servers) {
    if (status.server().labels().count(cluster.by_label) > 0) return;
    for (const auto& [key, value] : status.server().labels()) known.insert(key);
  }
  invocation.console.Warn("--by: " + NoServerHasLabel(cluster.by_label, known));
}

}  // namespace fairfill::cli
