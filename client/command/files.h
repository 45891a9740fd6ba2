#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace fairfill::cli {

// "-" is standard input. An error names the file.
absl::StatusOr<std::string> ReadFile(const std::string& path, std::size_t max_bytes);

// Fails as WriteFile would for want of a folder or of permission, but creates nothing.
absl::Status CheckWritable(const std::string& path);

// As a shell's > would.
absl::Status WriteFile(const std::string& path, std::string_view bytes);

using ByteSink = std::function<absl::Status(std::string_view)>;

// Makes `path` hold what `produce` writes, on disk and readable by its owner only. After an error
// or a crash, what was at `path` before is still there.
absl::Status ReplaceFile(const std::string& path,
                         const std::function<absl::Status(const ByteSink&)>& produce);

}  // namespace fairfill::cli
