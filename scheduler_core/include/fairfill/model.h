#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "fairfill/quantity.h"

namespace fairfill {

// Amount by resource name. Zero and absent mean the same.
using Resources = std::map<std::string, Milli, std::less<>>;
using Labels = std::map<std::string, std::string, std::less<>>;

// Only active servers take new tasks and count in totals.
enum class ServerState : std::uint8_t { kActive, kCordoned, kDraining };

struct Server {
  std::string name = {};
  Resources capacity = {};
  Labels labels = {};
  std::vector<std::string> taints = {};   // Each "key[=value][:Effect]".
  std::optional<ServerState> state = {};  // Absent: keep the present state, or start active.

  bool operator==(const Server&) const = default;
};

struct Framework {
  std::string name = {};
  Resources demand = {};  // Of one task.
  Milli weight = kMilliPerUnit;
  std::optional<std::int64_t> max_tasks = {};  // Absent: all it can get.

  // Where it may run.
  std::vector<std::string> servers = {};      // Empty: any.
  std::string selector = {};                  // A Kubernetes label selector.
  std::vector<std::string> tolerations = {};  // Each "key[=value][:Effect]", or "*".
  std::optional<std::int64_t> max_per_server = {};

  std::int64_t min_tasks = 0;  // Granted together or not at all.

  // When its tasks may be taken away. Durations are whole milliseconds.
  bool preemptible = true;
  absl::Duration min_runtime = {};
  absl::Duration grace_period = {};
  absl::Duration lease = {};  // Zero: none.

  bool operator==(const Framework&) const = default;
};

// What a cluster file holds.
struct ClusterSpec {
  std::vector<Server> servers = {};
  std::vector<Framework> frameworks = {};

  bool operator==(const ClusterSpec&) const = default;
};

// Never reused; later tasks have greater ids.
using TaskId = std::uint64_t;

// Reasons from kFairness on are evictions.
enum class EndReason : std::uint8_t {
  kReleased,
  kRemoved,
  kLeaseExpired,
  kFairness,
  kFullReallocation,
  kDrain,
  kOverfull,
  kConstraint,
};

constexpr bool IsEviction(EndReason reason) { return reason >= EndReason::kFairness; }

// The announcement that a task must end.
struct Eviction {
  EndReason reason = EndReason::kFairness;
  std::string for_framework = {};  // For kFairness, who takes the room.
  absl::Time deadline = {};

  bool operator==(const Eviction&) const = default;
};

struct Task {
  TaskId id = 0;
  std::string framework = {};
  std::string server = {};
  absl::Time start_time = {};
  std::optional<Eviction> eviction = {};  // Set during its grace period.

  bool operator==(const Task&) const = default;
};

enum class ReservationKind : std::uint8_t {
  kHandover,  // Promised by a reallocation; granted when the evicted tasks have left.
  kHoldBack,  // Kept for a starved framework; granted by a fill once it fits.
};

// Room on a server that only one framework may take.
struct Reservation {
  std::string framework = {};
  std::string server = {};
  ReservationKind kind = ReservationKind::kHandover;
  std::int64_t tasks = 0;

  bool operator==(const Reservation&) const = default;
};

}  // namespace fairfill
