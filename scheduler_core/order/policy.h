#pragma once

#include <cstdint>
#include <string_view>

#include "absl/status/statusor.h"
#include "scheduler_core/order/basis.h"

namespace fairfill {

// Scores a framework: tasks × the cost of one task ÷ weight.
struct Criterion {
  Ratio (*cost)(Basis& basis, ShapeSlot shape, ServerSlot server);
  // The cost is the largest fraction of the server. Otherwise it is the same on all servers.
  bool per_server;
};

enum class ServerChoice : std::uint8_t {
  kJoint,  // Needs a per-server criterion.
  kBestFit,
  kPack,
  kRoundRobin,
  kRoundRobinTakingAll,
};

struct Policy {
  const char* name;
  Criterion criterion;
  bool residual;
  ServerChoice choice;
  // The optimum steers it. The fields above then only start gangs, and stand in for the solver.
  bool guided = false;
};

// What a guided policy is without the optimum.
const Policy& FallbackPolicy();

absl::StatusOr<const Policy*> FindPolicy(std::string_view name);

}  // namespace fairfill
