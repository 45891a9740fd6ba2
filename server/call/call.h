#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/access/caller.h"

namespace fairfill::server {

// One unary RPC, as bytes. Its caller's role has been checked.
struct Call {
  const char* method = "";
  std::shared_ptr<const Caller> caller = {};
  std::string request = {};
  std::function<void(absl::StatusOr<std::string>)> finish = {};  // Call it once, from any thread.
  bool forwarded = false;  // By a follower. It goes no further.
};

}  // namespace fairfill::server
