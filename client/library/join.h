#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "fairfill/v1/scheduler.pb.h"

namespace fairfill {

// Adds a write's next reply to those before it. What was done adds up, and the rest, such as who
// still waits, is as the last reply has it.
template <typename Response>
void Join(Response& whole, Response next) {
  const auto carry = [](auto* earlier, auto* later) {
    earlier->MergeFrom(*later);
    later->Swap(earlier);
  };
  carry(whole.mutable_placements(), next.mutable_placements());
  carry(whole.mutable_reservations(), next.mutable_reservations());
  if constexpr (requires { whole.evictions(); }) {
    carry(whole.mutable_evictions(), next.mutable_evictions());
  }
  whole = std::move(next);
}

// Takes what `reply` has used up from the limits of the request that follows it.
template <typename Request, typename Response>
void Spend(Request& request, const Response& reply) {
  if constexpr (requires { request.max_evictions(); }) {
    if (!request.has_max_evictions()) return;
    for (const v1::Placement& evicted : reply.evictions()) {
      request.set_max_evictions(
          std::max<std::int64_t>(request.max_evictions() - evicted.task_ids_size(), 0));
    }
  }
}

}  // namespace fairfill
