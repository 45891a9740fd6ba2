#pragma once

#include <string>

#include "fairfill/error.h"

// The errors that tell a caller to try again later.
namespace fairfill::server {

inline absl::Status ShuttingDown() {
  return Error(absl::StatusCode::kUnavailable, {"SHUTTING_DOWN"}, "the service is shutting down");
}

inline absl::Status Overloaded(const std::string& what) {
  return Error(absl::StatusCode::kResourceExhausted, {"OVERLOADED"},
               "too many " + what + "; try again after a pause");
}

// Nothing was done.
inline absl::Status NoLeader(const std::string& cause) {
  return Error(absl::StatusCode::kUnavailable, {"NO_LEADER"}, cause);
}
inline bool IsNoLeader(const absl::Status& status) {
  return DetailOf(status).reason == "NO_LEADER";
}

// The outcome is unknown.
inline absl::Status LeaderLost(const std::string& cause) {
  return Error(absl::StatusCode::kUnavailable, {"LEADER_LOST"}, cause);
}
inline bool IsLeaderLost(const absl::Status& status) {
  return DetailOf(status).reason == "LEADER_LOST";
}

inline absl::Status NotCurrent(const std::string& cause) {
  return Error(absl::StatusCode::kUnavailable, {"NOT_CURRENT"},
               "this replica may be out of date: " + cause);
}

inline absl::Status StoreFailing(const absl::Status& cause) {
  return Error(absl::StatusCode::kUnavailable, {"STORE_FAILING"},
               "the store cannot be written: " + std::string(cause.message()));
}

}  // namespace fairfill::server
