#pragma once

#include <string>

#include "absl/status/status.h"

namespace fairfill {

// The bytes of a google.rpc.Status that holds the error's detail as a google.rpc.ErrorInfo.
std::string EncodeErrorDetails(const absl::Status& status);

// Rebuilds an error, with its detail, from what gRPC delivered.
absl::Status DecodeError(int code, const std::string& message, const std::string& details);

}  // namespace fairfill
