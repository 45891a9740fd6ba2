#pragma once

#include <cstddef>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/import/model/warnings.h"
#include "cluster_file/document/document.h"
#include "fairfill/model.h"

namespace fairfill::importer {

// "FILE:LINE"
std::string OriginOf(std::string_view file_name, std::size_t line);

// The servers and frameworks of all files. It takes only what one `apply` takes.
class Inventory {
 public:
  // `origin` is named if the same name comes again.
  absl::Status Add(Server server, const std::string& origin);
  absl::Status Add(Framework framework, const std::string& origin);

  const std::vector<Server>& servers() const { return spec_.servers; }

  absl::StatusOr<ClusterSpec> Finish(Warnings& warnings) &&;

 private:
  using Origins = std::map<std::string, std::string>;

  absl::Status CountAgainstLimits(const std::string& name, const Resources& resources,
                                  document::ExpandedSize expanded);

  ClusterSpec spec_;
  Origins server_origins_;
  Origins framework_origins_;
  std::set<std::string> resources_;
  document::ExpandedSize expanded_;
};

}  // namespace fairfill::importer
