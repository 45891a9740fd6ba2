#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace fairfill::replay {

bool IsGzip(std::string_view bytes);

// Unpacks one gzip file, or several joined end to end. It gives up as soon as it passes
// `max_bytes`.
absl::StatusOr<std::string> Gunzip(std::string_view bytes, std::string_view file_name,
                                   std::size_t max_bytes);

}  // namespace fairfill::replay
