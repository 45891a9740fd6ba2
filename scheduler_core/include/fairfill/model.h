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

// By resource, the units that a task has: GPU cards, say. They are numbered from 0, and ascend.
using Devices = std::map<std::string, std::vector<int>, std::less<>>;

// Only active servers take new tasks and count in totals.
enum class ServerState : std::uint8_t { kActive, kCordoned, kDraining };

struct Server {
  std::string name = {};
  Resources capacity = {};
  Labels labels = {};
  std::vector<std::string> taints = {};   // Each "key[=value][:Effect]".
  std::optional<ServerState> state = {};  // Absent: keep the present state, or start active.
  std::vector<std::string> devices = {};  // The resources that come in separate units of 1.

  bool operator==(const Server&) const = default;
};

// How a queue ranks its own frameworks of equal priority.
enum class QueueOrder : std::uint8_t { kFair, kFifo };

// What justifies an eviction among a queue's own frameworks. With kShare a priority does too.
enum class PreemptWithin : std::uint8_t { kShare, kPriority, kNone };

// A tenant, or a part of one. Its guarantee and limits count all the queues below it.
struct Queue {
  std::string name = {};         // A path, such as "research/vision".
  Milli weight = kMilliPerUnit;  // Among its siblings.
  Resources guarantee = {};
  Resources limit = {};  // Here absent means no limit, and zero means none of the resource.
  QueueOrder order = QueueOrder::kFair;
  std::optional<std::int64_t> max_tasks = {};  // The most tasks that it may hold.
  std::optional<std::int64_t> max_jobs = {};   // The most frameworks that it may contain.
  std::int32_t priority = 0;                   // Among its siblings; the greater goes first.
  PreemptWithin preempt_within = PreemptWithin::kShare;
  std::string selector = {};    // The only servers that its frameworks may use.
  std::string managed_by = {};  // The program that keeps its terms. It changes no decision.
  // The default and the ceiling for its frameworks' max_runtime. Zero: none.
  absl::Duration max_runtime = {};

  bool operator==(const Queue&) const = default;
};

enum class TopologyRuleKind : std::uint8_t { kTogether, kSpread, kNear, kApart };

// Where a framework's tasks go in relation to other tasks. It binds only when a task is placed.
struct TopologyRule {
  TopologyRuleKind rule = TopologyRuleKind::kTogether;
  std::string label = {};     // A domain is all servers with one value of it. Empty: each server.
  std::string group = {};     // Whose tasks count. Empty: those of the job's members that state it.
  bool soft = false;          // It only chooses among places.
  std::int64_t max_skew = 0;  // For kSpread. Zero: 1.
  std::int64_t segment_size = 0;  // For kTogether: each so many tasks lie in one. Zero: all do.
  // For kSpread. With fewer domains than min_domains, the emptiest is taken to have no task. With
  // `selector`, or `heed_taints`, only the servers that pass make up the domains.
  std::int64_t min_domains = 0;
  std::optional<std::string> selector = {};
  bool heed_taints = false;

  bool operator==(const TopologyRule&) const = default;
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

  std::string queue = {};     // Empty: the root.
  std::int32_t priority = 0;  // Within its queue; the greater goes first.
  std::string gang = {};      // Frameworks of one queue and gang get their min_tasks together.
  absl::Duration expected_runtime = {};  // Of a task, for backfill. Zero: not known.
  bool remove_when_done = false;         // Once its last task is released as completed.

  // Only for Apply, which adopts tasks until each server named has so many. It is not kept.
  std::map<std::string, std::int64_t, std::less<>> running = {};

  bool evict_whole = false;  // Any eviction takes all its tasks, and those of its gang.
  bool may_preempt = true;   // If false, nothing is evicted for it.
  bool evict_last = false;   // Of its queue's tasks, these are evicted last.

  // "name" is local to its queue, "QUEUE:name" to that subtree, and ":name" is the cluster's.
  std::vector<std::string> groups = {};
  std::vector<TopologyRule> topology = {};
  std::vector<std::string> prefer = {};  // Selectors. The first with room wins.

  // If false, no task of it is evicted for a broken constraint or an over-full server.
  bool repairable = true;
  // The most tasks that may be going at once, of its own or of all that share its eviction_budget.
  std::optional<std::int64_t> max_evicting = {};
  std::string eviction_budget = {};  // A name, of the same form as a group's.
  bool endless = false;              // Its tasks run until they are stopped.
  // A task that has run so long is evicted, and counts as completed. Zero: its queue's, or none.
  absl::Duration max_runtime = {};

  bool operator==(const Framework&) const = default;
};

// A time in which some servers are for one queue alone, or for nobody.
struct Window {
  std::string name = {};
  std::string selector = {};              // Empty: all servers.
  std::vector<std::string> servers = {};  // If any are listed, only those of them that match.
  absl::Time start_time = {};             // Times are whole milliseconds.
  absl::Time end_time = {};
  std::string queue = {};  // With all below it. Empty: nobody.
  std::string reason = {};

  bool operator==(const Window&) const = default;
};

// What a cluster file holds.
struct ClusterSpec {
  std::vector<Server> servers = {};
  std::vector<Framework> frameworks = {};
  std::vector<Queue> queues = {};
  std::vector<Window> windows = {};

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
  kConsolidation,
  kTimeLimit,
  kWindow,
};

constexpr bool IsEviction(EndReason reason) { return reason >= EndReason::kFairness; }

// What justified an eviction whose reason is kFairness. Other ends have kNone.
enum class EvictionGround : std::uint8_t {
  kNone,
  kGuarantee,
  kShare,
  kQueuePriority,
  kJobPriority,
};

// The announcement that a task must end.
struct Eviction {
  EndReason reason = EndReason::kFairness;
  std::string for_framework = {};  // For kFairness and kConsolidation, who takes the room.
  absl::Time deadline = {};
  EvictionGround ground = EvictionGround::kNone;
  bool stopping = false;  // Its owner or its time limit is stopping it, so it will not be spared.

  bool operator==(const Eviction&) const = default;
};

struct Task {
  TaskId id = 0;
  std::string framework = {};
  std::string server = {};
  absl::Time start_time = {};
  std::optional<Eviction> eviction = {};  // Set during its grace period.
  Devices devices = {};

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
  std::vector<Devices> devices = {};  // For each task; empty if they need none there.

  bool operator==(const Reservation&) const = default;
};

}  // namespace fairfill
