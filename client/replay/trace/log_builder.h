#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "client/import/model/warnings.h"
#include "client/replay/trace/trace.h"

namespace fairfill::replay {

// A job as a batch system recorded it. A count or a length of time that is not known is zero.
struct LoggedJob {
  std::string_view id = {};
  std::string user = {};  // Empty if it is not known.
  std::optional<absl::Duration> submitted = {};
  absl::Duration run_time = {};
  absl::Duration requested_time = {};
  std::int64_t requested_processors = 0;
  std::int64_t allocated_processors = 0;
};

// Turns logged jobs into a trace, by rules that are the same for every format of log.
class LogBuilder {
 public:
  LogBuilder(const ClusterSpec& cluster, importer::Warnings& warnings);

  // A job that cannot be replayed is counted, and named in a warning.
  absl::Status Add(const LoggedJob& logged);

  Trace Finish() && { return std::move(trace_); }

 private:
  const char* ReasonToLeaveOut(const LoggedJob& logged, std::int64_t processors) const;
  absl::StatusOr<Queue> QueueOf(const std::string& user) const;

  importer::Warnings& warnings_;
  MilliTotal cluster_processors_ = 0;
  absl::flat_hash_map<std::string, std::vector<const Queue*>> queues_by_last_part_;
  absl::flat_hash_map<std::string, std::size_t> user_places_;
  Trace trace_;
};

}  // namespace fairfill::replay
