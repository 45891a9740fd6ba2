#pragma once

#include <functional>
#include <string>

#include "server/api/api.h"

namespace fairfill::server {

// The Optimum RPC, from bytes to bytes. It blocks its thread, but holds no lock while it solves.
absl::StatusOr<std::string> ServeOptimum(const Backend& backend, const std::string& request_bytes,
                                         const std::function<bool()>& caller_has_gone);

}  // namespace fairfill::server
