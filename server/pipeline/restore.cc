#include "server/pipeline/restore.h"

#include <algorithm>

#include "fairfill/error.h"

namespace fairfill::server {
namespace {

// A backup cannot know which ids and revisions were used after it, perhaps by a store that is now
// lost. So a restore jumps to a number given by the clock, which runs faster than any cluster can
// use them up, and stays below 2^53 until 2096.
std::uint64_t AboveAnyUsedBy(absl::Time now) {
  constexpr std::int64_t kPerMicrosecond = 4;
  constexpr absl::Time kStartOf2025 = absl::FromUnixSeconds(1'735'689'600);
  return std::max<std::int64_t>(0, absl::ToInt64Microseconds(now - kStartOf2025) * kPerMicrosecond);
}

bool IsEmpty(const Cluster& cluster) {
  const bool has_only_the_root = cluster.queues().size() == 1;
  return has_only_the_root && cluster.servers().size() + cluster.frameworks().size() == 0 &&
         cluster.calendar().windows().empty();
}

}  // namespace

absl::StatusOr<RestorePlan> PlanRestore(Restore restore, const Cluster& present, Revision revision,
                                        absl::Time now) {
  absl::StatusOr<State> state = DecodeSnapshot(restore.snapshot);
  if (!state.ok()) {
    return Error(absl::StatusCode::kInvalidArgument, {"INVALID_BACKUP", "data"},
                 "the backup is damaged: " + std::string(state.status().message()));
  }
  if (!restore.force && !IsEmpty(present)) {
    return Error(absl::StatusCode::kFailedPrecondition, {"NOT_EMPTY", "force"},
                 "the cluster is not empty; restore with force to replace all that it holds");
  }
  Record record;
  record.plan.time = now;
  record.revision = std::max({revision + 1, state->revision + 1, AboveAnyUsedBy(now)});
  record.replacement = std::move(restore.snapshot);
  OverrideCounters(
      record.revision,
      std::max({present.next_task_id(), state->cluster->next_task_id(), AboveAnyUsedBy(now)}),
      record.replacement);
  return RestorePlan{std::move(record), std::move(state->cluster)};
}

}  // namespace fairfill::server
