#pragma once

#include <map>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "client/import/model/field.h"
#include "client/import/model/groups.h"
#include "client/import/model/inventory.h"
#include "client/import/model/options.h"
#include "client/import/model/warnings.h"

namespace fairfill::importer {

// Reads a Mesos master's replies to /state and /slaves.
class MesosReader {
 public:
  MesosReader(const Options& options, Inventory& inventory, Warnings& warnings)
      : options_(options), inventory_(inventory), warnings_(warnings) {}

  absl::Status Read(document::Node root, std::string_view file_name);

  // Adds the frameworks.
  absl::Status Finish() &&;

 private:
  void ReadAgents(const Field& agents);
  void ReadFramework(const Field& framework);
  void KeepPlace(const Field& task, const std::string& role, Framework& shape);

  const Options& options_;
  Inventory& inventory_;
  Warnings& warnings_;
  Groups groups_;
  std::map<std::string, std::string> server_by_agent_id_;
};

}  // namespace fairfill::importer
