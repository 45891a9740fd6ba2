#pragma once

#include <cstdint>
#include <functional>

#include "absl/status/statusor.h"
#include "client/replay/report.h"
#include "client/replay/trace/trace.h"
#include "fairfill/scheduler.h"

// Runs jobs through a real Scheduler in simulated time.
namespace fairfill::replay {

// What the labels of the scheduler's `topology` do, besides being measured.
enum class TopologyMode : std::uint8_t {
  kSoft,   // As in the service.
  kHard,   // A gang waits until it can lie in the fewest domains.
  kBlind,  // The scheduler is not told of them.
};

struct Options {
  SchedulerOptions scheduler = {};
  std::uint64_t seed = 0;
  std::int64_t step = 1;
  absl::Duration reallocate_every = absl::InfiniteDuration();
  // What the timer's reallocations may do.
  ReallocateMode mode = ReallocateMode::kMinimal;
  bool consolidate = false;
  bool evict_gangs = false;
  bool breakdown = false;
  TopologyMode topology_mode = TopologyMode::kSoft;
  std::function<void(std::int64_t finished_tasks)> on_progress = {};
};

// A framework's max_tasks caps how many of its tasks run at once. Its `running` tasks are there
// from the start, and end after its expected_runtime, or never if it has none.
absl::StatusOr<Report> Run(const ClusterSpec& cluster, const Trace& trace, const Options& options);

}  // namespace fairfill::replay
