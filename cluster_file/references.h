#pragma once

#include <cstdint>
#include <set>
#include <string>

#include "absl/container/flat_hash_set.h"
#include "absl/status/status.h"
#include "fairfill/model.h"

namespace fairfill {

// Whether a file is all of a cluster, or a service may know the rest.
enum class FileScope : std::uint8_t { kPart, kWhole };

// Checks the queues and servers that a file's frameworks name.
class ReferenceChecker {
 public:
  // `counted` holds the names of the server entries that have a `count`. `spec` must outlive this.
  ReferenceChecker(const ClusterSpec& spec, absl::flat_hash_set<std::string> counted,
                   FileScope scope);

  absl::Status Check(const Framework& framework) const;

 private:
  std::set<std::string> queues_;  // With the parents that are not listed.
  absl::flat_hash_set<std::string_view> servers_;
  absl::flat_hash_set<std::string> counted_;
  FileScope scope_;
};

}  // namespace fairfill
