#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "absl/status/statusor.h"
#include "cluster_file/document/document.h"
#include "fairfill/model.h"

// The items of a cluster file's lists. What is read is well formed, but not yet validated.
namespace fairfill {

// In the order of ServerState.
inline constexpr std::array<std::string_view, 3> kServerStateWords = {"active", "cordoned",
                                                                      "draining"};

// In the order of QueueOrder.
inline constexpr std::array<std::string_view, 2> kQueueOrderWords = {"fair", "fifo"};

// In the order of PreemptWithin.
inline constexpr std::array<std::string_view, 3> kPreemptWithinWords = {"share", "priority",
                                                                        "none"};

struct CountedServer {
  Server server = {};
  std::optional<std::int64_t> count = {};
};

absl::StatusOr<Queue> ReadQueueEntry(document::Node node);
absl::StatusOr<CountedServer> ReadServerEntry(document::Node node);
absl::StatusOr<Window> ReadWindowEntry(document::Node node);
absl::StatusOr<Framework> ReadFrameworkEntry(document::Node node);

}  // namespace fairfill
