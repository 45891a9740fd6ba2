#pragma once

#include <optional>
#include <string_view>

#include "server/access/caller.h"

namespace fairfill::server {

// The least role that may call an RPC. The service refuses to start if one has no rule.
std::optional<Role> LeastRoleFor(std::string_view method);

absl::Status CheckRole(const Caller& caller, std::string_view method);

}  // namespace fairfill::server
