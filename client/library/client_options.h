#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "fairfill/client.h"

namespace fairfill {

// Refuses what gRPC would abort on, or report only as a failure to connect.
absl::Status Validate(const ClientOptions& options);

std::vector<std::string> AddressesOf(const ClientOptions& options);

bool UsesTls(const ClientOptions& options);

// Whether `address` is on this machine, where a proxy must not be asked for it.
bool IsLocalAddress(std::string_view address);

}  // namespace fairfill
