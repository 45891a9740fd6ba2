#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "scheduler_core/cluster/partition.h"

namespace fairfill {

// A group's tasks in one place, or a change to them.
struct TaskCounts {
  std::int64_t running = 0;
  std::int64_t leaving = 0;  // The part of `running` that is marked.
  std::int64_t promised = 0;

  std::int64_t staying() const { return running - leaving; }
  std::int64_t settled() const { return staying() + promised; }

  void Add(const TaskCounts& change, int sign = 1) {
    running += sign * change.running;
    leaving += sign * change.leaving;
    promised += sign * change.promised;
  }
};

// How many domains have each number of tasks. So a rule need not look at every domain.
class Histogram {
 public:
  Histogram() = default;
  explicit Histogram(std::int64_t segment_size) : segment_size_(segment_size) {}

  Histogram Emptied() const { return Histogram(segment_size_); }

  // One domain's tasks have changed.
  void Move(std::int64_t from, std::int64_t to);

  // The fewest tasks in any of so many domains.
  std::int64_t Fewest(std::int64_t domains) const { return occupied_ < domains ? 0 : least_; }

  // The domains whose tasks do not make whole segments.
  std::int64_t incomplete() const { return incomplete_; }

 private:
  std::int64_t segment_size_ = 0;
  std::vector<std::int32_t> domains_with_;  // By tasks. Empty domains are left out.
  std::int64_t occupied_ = 0;
  std::int64_t least_ = 0;  // In an occupied domain.
  std::int64_t incomplete_ = 0;
};

// The tasks of one group, by the domains of one partition. Tasks in no domain are left out.
class Tally {
 public:
  Tally() = default;
  // For rules of one kind.
  Tally(TopologyRuleKind kind, std::int64_t segment_size)
      : keeps_histograms_(kind == TopologyRuleKind::kSpread || segment_size > 0),
        attracts_(kind == TopologyRuleKind::kTogether || kind == TopologyRuleKind::kNear),
        segment_size_(segment_size) {
    histograms_.fill(Histogram(segment_size));
  }

  TaskCounts In(DomainId domain) const {
    const auto found = by_domain_.find(domain);
    return found == by_domain_.end() ? TaskCounts() : found->second;
  }
  const TaskCounts& total() const { return total_; }
  bool empty() const { return by_domain_.empty(); }

  // Of the domains that count: by their settled tasks, or else by those that stay.
  bool keeps_histograms() const { return keeps_histograms_; }
  const Histogram& histogram(bool settled) const { return histograms_[settled ? 1 : 0]; }

  // Returns whether this could open a server for a rule that counts these tasks.
  bool Count(const Partition& partition, DomainId domain, const TaskCounts& change);

  // For when other domains count than before.
  void RebuildHistograms(const Partition& partition);

  // The last time, by the topology's clock, that Count returned true.
  std::uint64_t opened_at = 0;

 private:
  bool keeps_histograms_ = false;
  bool attracts_ = false;  // A domain's first task opens it.
  std::int64_t segment_size_ = 0;
  absl::flat_hash_map<DomainId, TaskCounts> by_domain_;
  TaskCounts total_;
  std::array<Histogram, 2> histograms_;
};

}  // namespace fairfill
