#pragma once

#include <optional>
#include <string>

#include "absl/time/time.h"

namespace fairfill {

// Reads a duration in an option or a cluster file, such as "250ms", "1h30m" or "2d12h". Days come
// first, and have 24 hours. The caller checks the range: "-1s" and "inf" are read too.
std::optional<absl::Duration> ParseDuration(const std::string& text);

}  // namespace fairfill
