#pragma once

#include <cstdint>
#include <functional>
#include <set>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "fairfill/error.h"
#include "server/turns/fair_queue.h"

namespace fairfill::server {

// Each role may call every RPC that the ones before it may.
enum class Role : std::uint8_t { kViewer, kOrchestrator, kTenant, kAdmin };

struct Caller {
  std::string name;
  Role role = Role::kViewer;
  std::set<std::string, std::less<>> frameworks = {};  // An orchestrator's own.
  std::string queue = {};                              // A tenant's own.

  // Whether it may have only a part of each thing that all callers share.
  bool is_bounded() const { return role != Role::kAdmin; }
  TurnTaker turn_taker() const { return {name, is_bounded()}; }
};

inline absl::Status Denied(const Caller& caller, const std::string& what,
                           const std::string& field = "", std::string_view value = "") {
  return Error(absl::StatusCode::kPermissionDenied,
               {"PERMISSION_DENIED", field, std::string(value)},
               "\"" + caller.name + "\" may not " + what);
}

}  // namespace fairfill::server
