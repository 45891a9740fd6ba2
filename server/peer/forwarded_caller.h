#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "fairfill/peer/v1/peer.pb.h"
#include "server/access/caller.h"

// A caller, as a follower describes it to the leader.
namespace fairfill::server {

// By their number in a ForwardRequest. A leader refuses one that it does not know, so new roles go
// at the end.
inline constexpr std::array kForwardedRoles = {Role::kViewer, Role::kOrchestrator, Role::kAdmin,
                                               Role::kTenant};

inline void SetCaller(const Caller& caller, peer::v1::ForwardRequest& request) {
  request.set_caller(caller.name);
  request.set_role(std::find(kForwardedRoles.begin(), kForwardedRoles.end(), caller.role) -
                   kForwardedRoles.begin());
  request.mutable_frameworks()->Add(caller.frameworks.begin(), caller.frameworks.end());
  request.set_queue(caller.queue);
}

// Nothing for a role of a later release.
inline std::optional<Caller> CallerOf(const peer::v1::ForwardRequest& request) {
  if (request.role() >= kForwardedRoles.size()) return std::nullopt;
  return Caller{request.caller(),
                kForwardedRoles[request.role()],
                {request.frameworks().begin(), request.frameworks().end()},
                request.queue()};
}

}  // namespace fairfill::server
