#pragma once

#include <string_view>

#include "absl/status/status.h"
#include "client/import/model/warnings.h"
#include "client/import/slurm/nodes.h"
#include "client/import/slurm/settings.h"

namespace fairfill::importer {

// Reads the nodes and partitions of slurm.conf, and the output of `scontrol show node`, which has
// much the same keys. Defaults hold on from one file to the next, as they do in an included file.
class SlurmConfigurationReader {
 public:
  SlurmConfigurationReader(SlurmNodes& nodes, Warnings& warnings)
      : nodes_(nodes), warnings_(warnings) {}

  // Lines end in "\n".
  absl::Status Read(std::string_view text, std::string_view file_name);

 private:
  absl::Status ReadRecord(Settings& settings, bool is_scontrol, const std::string& origin);
  absl::Status ReadNodes(const Settings& settings, bool is_scontrol, const std::string& origin);
  absl::Status Inherit(const Settings& defaults, Settings& settings);

  SlurmNodes& nodes_;
  Warnings& warnings_;
  Settings node_defaults_;
  Settings partition_defaults_;
  document::ExpandedSize inherited_;
};

}  // namespace fairfill::importer
