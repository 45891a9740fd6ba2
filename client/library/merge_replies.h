#pragma once

#include <utility>

namespace fairfill {

// Adds a write's next reply to those before it. What was done adds up, and the rest, such as who
// still waits, is as the last reply has it.
template <typename Response>
void MergeReplies(Response& whole, Response next) {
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

}  // namespace fairfill
