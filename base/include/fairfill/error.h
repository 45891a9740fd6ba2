#pragma once

#include <string>
#include <string_view>

#include "absl/status/status.h"

namespace fairfill {

// What a program needs to act on an error. It travels in the payload of an absl::Status.
struct ErrorDetail {
  std::string reason = {};  // Stable, such as "INVALID_QUANTITY".
  std::string field = {};   // A path, such as "servers[2].capacity.cpu"; may be empty.
  std::string value = {};   // What the field held, cut short and safe to print; may be empty.
};

// An error that reads `field: cause (got "value")`.
absl::Status Error(absl::StatusCode code, const ErrorDetail& detail, std::string_view cause);

// The detail of an error made by Error(). All empty for any other status.
ErrorDetail DetailOf(const absl::Status& status);

}  // namespace fairfill
