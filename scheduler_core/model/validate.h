#pragma once

#include <optional>
#include <string_view>

#include "absl/status/status.h"
#include "fairfill/model.h"

// Checks that need no cluster state. Errors name the field within the object that was passed.
namespace fairfill {

absl::Status ValidateRange(std::string_view field, std::int64_t value, std::int64_t least,
                           std::int64_t most);
absl::Status ValidateText(std::string_view field, std::string_view text, std::size_t max_bytes);
absl::Status ValidateDuration(std::string_view field, absl::Duration duration);
absl::Status ValidateName(std::string_view field, std::string_view name);
absl::Status ValidateMaxTasks(std::optional<std::int64_t> max_tasks);
absl::Status ValidateQueueName(std::string_view field, std::string_view path);
absl::Status Validate(const Queue& queue);
absl::Status Validate(const Server& server);
absl::Status Validate(const Framework& framework);
absl::Status Validate(const Window& window);

// Also refuses a gang larger than its max_tasks. Only completions may take max_tasks below
// min_tasks.
absl::Status ValidateAsApplied(const Framework& framework);

// Checks each item as applied, and refuses a name used twice.
absl::Status Validate(const ClusterSpec& spec);

}  // namespace fairfill
