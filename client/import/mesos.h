#pragma once

#include <string_view>

#include "absl/status/status.h"
#include "client/import/model/field.h"
#include "client/import/model/groups.h"
#include "client/import/model/inventory.h"
#include "client/import/model/warnings.h"

namespace fairfill::importer {

// Reads a Mesos master's replies to /state and /slaves.
class MesosReader {
 public:
  MesosReader(Inventory& inventory, Warnings& warnings)
      : inventory_(inventory), warnings_(warnings) {}

  absl::Status Read(document::Node root, std::string_view file_name);

  // Adds the frameworks.
  absl::Status Finish() &&;

 private:
  void ReadAgents(const Field& agents);
  void ReadFramework(const Field& framework);

  Inventory& inventory_;
  Warnings& warnings_;
  Groups groups_;
};

}  // namespace fairfill::importer
