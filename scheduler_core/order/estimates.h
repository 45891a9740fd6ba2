#pragma once

// How long tasks will run, from what callers expect and from how their last tasks fared.

#include <optional>
#include <tuple>

#include "scheduler_core/order/order.h"

namespace fairfill {

// For a new task. Nothing if there is neither an expected_runtime nor a history to go by.
std::optional<UnixMillis> EstimateRuntime(const Cluster& cluster, FrameworkSlot slot);

// How far a reservation can count on a task to end, from most to least.
enum class Prospect : std::uint8_t {
  kEstimated,
  kUnknown,    // It has no estimate or has overrun, but there is reason to think that it ends.
  kOpenEnded,  // It ran before the wait began, and none of its framework's has ended since.
  kNone,       // A service: it is endless, or the same and neither estimated nor preemptible.
};

struct ExpectedEnd {
  Prospect prospect = Prospect::kEstimated;
  UnixMillis time = 0;  // A guess unless it is estimated.

  void Include(const ExpectedEnd& other) {
    *this = {std::max(prospect, other.prospect), std::max(time, other.time)};
  }

  // The order in which tasks are counted on to end.
  std::pair<Prospect, UnixMillis> rank() const {
    return {prospect, prospect == Prospect::kEstimated ? time : 0};
  }
};

// Of a running task, as a job sees it that has waited since `waiting_since`.
ExpectedEnd ExpectEnd(const Cluster& cluster, TaskId id, UnixMillis waiting_since, UnixMillis now);

// Whether the request should be gone by the time at which `holder` is expected to start.
bool EndsInTimeFor(const Order& order, const Request& request, FrameworkSlot holder,
                   UnixMillis start);

// Whether the job may keep this part of the cluster, or of a limit, idle until `start`.
bool IsWorthKeepingIdle(const Order& order, FrameworkSlot slot, double idle_part,
                        const ExpectedEnd& start);

}  // namespace fairfill
