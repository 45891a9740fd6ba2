#pragma once

// What a topology rule sees: how many tasks of its group each domain has, and would have.

#include <array>

#include "absl/container/flat_hash_map.h"
#include "absl/container/node_hash_map.h"
#include "scheduler_core/rules/rule.h"

namespace fairfill {

// Tasks that are about to be granted together, and so are not in the cluster's counts yet.
class PlannedTasks {
 public:
  struct InDomain {
    std::int64_t tasks = 0;
    std::int64_t anchors = 0;  // Those whose own rules do not read this tally.
  };
  struct InTally {
    absl::flat_hash_map<DomainId, InDomain> by_domain;
    std::int64_t total = 0;
    std::array<Histogram, 2> histograms;  // The tally's own, with these tasks added.
  };

  // With kNone they are the only tasks, and must be asked about with kNone too.
  PlannedTasks(const Cluster& cluster, Counting counting)
      : cluster_(&cluster), counting_(counting) {}

  // `tasks` is negative to take them back.
  void Add(FrameworkSlot slot, ServerSlot server, std::int64_t tasks);

  // Null if it has never had one there.
  const InTally* Find(TallyId tally) const {
    const auto found = by_tally_.find(tally);
    return found == by_tally_.end() ? nullptr : &found->second;
  }

 private:
  const Cluster* cluster_;
  Counting counting_;
  absl::node_hash_map<TallyId, InTally> by_tally_;
};

// The subject of a topology rule: one domain, as it is now or once evictions are over.
struct DomainQuestion {
  const BoundRule& rule;
  bool is_settled;        // If not, promises do not count yet.
  bool is_empty_cluster;  // Then a job is judged by its own tasks alone.
  std::int64_t domains;   // How many count.

  TaskCounts here = {};
  TaskCounts everywhere = {};
  PlannedTasks::InDomain planned_here = {};
  std::int64_t planned_everywhere = 0;

  // Only for `spread` and segments: without the planned tasks, and with them.
  const Histogram* before = nullptr;
  const Histogram* after = nullptr;

  // A task that is leaving still takes its place, until evictions are over.
  std::int64_t Occupying(const TaskCounts& counts) const {
    return is_settled ? counts.settled() : counts.running;
  }
  // For the rules about numbers it is gone already, or its replacement could not go beside it.
  std::int64_t Remaining(const TaskCounts& counts) const {
    return is_settled ? counts.settled() : counts.staying();
  }
};

// What a rule leaves in a domain that it closes. A soft rule ranks domains by how far they are
// below one task, so this is next to the open ones.
inline constexpr std::int64_t kClosed = -1;

}  // namespace fairfill
