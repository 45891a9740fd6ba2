#pragma once

#include <cstddef>
#include <cstdint>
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

// Puts "ORIGIN: " before an error. An OK status stays OK.
absl::Status AtOrigin(const std::string& origin, const absl::Status& status);

// The error for a file that is nothing that import reads, as against a faulty one.
inline constexpr const char* kNoKnownFormat = "NO_KNOWN_FORMAT";
absl::Status NoKnownFormat(std::string_view value, std::string_view cause);

// The servers, frameworks and queues of all files. It takes only what a cluster file can hold.
class Inventory {
 public:
  // `origin` is named if the same name comes again.
  absl::Status Add(Server server, const std::string& origin);
  absl::Status Add(Framework framework, const std::string& origin);
  absl::Status Add(Queue queue, const std::string& origin);

  // These make a queue of weight 1, unless a file gives one of that name. "" is the root.
  void NeedQueue(const std::string& name);
  void AddGuarantee(const std::string& queue, const Resources& demand, std::int64_t tasks);

  // Counts a resource among those of the cluster. False if there are too many.
  bool ClaimResource(const std::string& name);

  const std::vector<Server>& servers() const { return spec_.servers; }
  bool HasServer(const std::string& name) const { return server_origins_.contains(name); }

  absl::StatusOr<ClusterSpec> Finish(Warnings& warnings) &&;

 private:
  using Origins = std::map<std::string, std::string>;

  absl::Status CountAgainstLimits(const std::string& name, const Resources& resources,
                                  document::ExpandedSize expanded);

  ClusterSpec spec_;
  Origins server_origins_;
  Origins framework_origins_;
  Origins queue_origins_;
  std::map<std::string, Resources> guarantees_;  // Of each queue that is needed.
  std::set<std::string> resources_;
  document::ExpandedSize expanded_;
};

}  // namespace fairfill::importer
