#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/btree_map.h"
#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "fairfill/model.h"
#include "scheduler_core/cluster/eligibility.h"
#include "scheduler_core/cluster/history.h"
#include "scheduler_core/cluster/server_room.h"
#include "scheduler_core/model/placement_rule.h"

// The rows of the cluster's tables.
namespace fairfill {

struct ResourceEntry {
  std::string name;
  std::int64_t users = 0;
};

struct TaskEntry {
  FrameworkSlot framework = kNoSlot;
  ServerSlot server = kNoSlot;
  UnixMillis start = 0;
};

// Orders a server's tasks by owner and then age. Packed, since there is one for every task.
struct __attribute__((packed, aligned(4))) OwnedTask {
  FrameworkSlot framework;
  TaskId id;

  bool operator<(const OwnedTask& other) const {
    return framework != other.framework ? framework < other.framework : id < other.id;
  }
};

struct ServerEntry {
  ServerRoom room;
  bool active = false;
  std::uint64_t name_hash = 0;
  std::shared_ptr<const Server> spec;  // Null in a free slot.
  absl::btree_set<OwnedTask> tasks;
  absl::btree_set<TaskId> marked;  // Its tasks that are in their grace period.

  const std::string& name() const { return spec->name; }
  bool overfull() const { return room.unused().overbooked(); }
  // Oldest first.
  std::vector<TaskId> TasksOf(FrameworkSlot framework) const {
    std::vector<TaskId> ids;
    for (auto task = tasks.lower_bound({framework, 0});
         task != tasks.end() && task->framework == framework; ++task)
      ids.push_back(TaskId{task->id});
    return ids;
  }
  bool idle() const { return tasks.empty() && room.reservations().empty(); }
};

// The windows that close servers to some frameworks. calendar.h has an example.
struct Closure {
  std::uint64_t edition = 0;  // The calendar's.
  std::size_t windows = 0;    // So many, from the earliest.
  std::string queue = {};     // The windows that admit this queue do not count.

  bool operator==(const Closure&) const = default;
};

struct RuleEntry {
  std::optional<PlacementRule> rule;
  Closure closure;
  std::string key;
  MaskId mask = 0;
  std::int64_t users = 0;
};

// Frameworks with the same demand, placement rule and closure. They rank every server alike, so one
// search serves them all. A gang has a shape to itself, as has a framework with max_per_server,
// topology or groups.
struct ShapeEntry {
  Demand demand;
  ResourceSet resources = 0;  // Those in the demand.
  MaskId rule_mask = 0;       // Where the rule and the windows let it start.
  MaskId mask = 0;            // The same, less the servers where max_per_server is reached.
  std::uint64_t serial = 0;   // Never reused, so caches can tell shapes apart. 0 in a free slot.
  std::vector<FrameworkSlot> members;  // Those that wait come first.
  std::uint32_t waiting_count = 0;
  std::uint32_t rule = kNoSlot;
  bool has_topology = false;  // Its one member has topology or groups, so other tasks may bar it.
  bool meets_windows = false;
  std::string key;

  // Unlike the key, this is the same in each copy of the cluster, and at any time.
  std::string_view key_without_closure() const {
    return std::string_view(key).substr(0, key.find('\5'));
  }

  // In no order. A change to one of them rearranges it.
  std::span<const FrameworkSlot> waiting() const { return {members.data(), waiting_count}; }
};

// Which tasks count against a bound. While evictions are under way that depends on the question.
// Say a framework may have 4 tasks, runs 4 of which 1 is marked, and is promised 1. Then no task
// can start (kRunning leaves 0, kOwned -1), but the promise is sound (kSettled leaves 0).
enum class Counting : std::uint8_t {
  kRunning,  // For a promised task to start.
  kOwned,    // For a new task to start: promised ones too.
  kSettled,  // For a new promise: those, less the ones that are marked for eviction.
  kNone,     // For an empty cluster.
};

// Sums over the tasks of some frameworks, by resource.
struct Usage {
  Totals running;
  Totals promised;   // By handovers.
  Totals leaving;    // The part of `running` that is marked for eviction.
  Totals kept_idle;  // What is held back for them and not lent. It counts only as past use.
  // How many tasks are in these sums.
  std::int64_t owned_tasks = 0;
  std::int64_t running_tasks = 0;
  std::int64_t leaving_tasks = 0;

  // As for a framework: promised room counts as owned. What is settled is owned and not leaving.
  MilliTotal owned(ResourceSlot resource) const { return running[resource] + promised[resource]; }
  MilliTotal settled(ResourceSlot resource) const { return owned(resource) - leaving[resource]; }
};

// What the frameworks of a queue, and of all below it, take of the scheduler's own memory.
struct QueueContents {
  std::int64_t frameworks = 0;
  std::int64_t rule_bytes = 0;  // See PlacementRule::BytesOf.
};

// The queues that belong to tenants, which the service knows from its tokens. It is not stored.
struct Tenants {
  absl::btree_set<std::string> queues;
  std::int64_t default_max_tasks = 0;  // For each of them that sets no max_tasks.

  bool operator==(const Tenants&) const = default;
};

// Room under a queue's limits that is kept for a starved job. It is not stored, since each review
// of the reservations sets it anew. order/limit_hold.h says what it binds.
struct LimitHold {
  FrameworkSlot holder = kNoSlot;
  // The holder's arrival and wait_since. The hold ends when either changes.
  std::pair<std::uint64_t, UnixMillis> wait = {};
  UnixMillis expected_start = 0;

  bool operator==(const LimitHold&) const = default;
};

using LimitHolds = absl::btree_map<QueueSlot, LimitHold>;

struct QueueEntry {
  std::shared_ptr<const Queue> spec;  // Null in a free slot.
  QueueSlot parent = kNoSlot;
  std::uint32_t depth = 0;
  Demand guarantee;
  Demand limit;  // Its amounts may be zero.
  Usage usage;   // With all below it. It is not kept for the root.
  Usage own_usage;
  QueueContents contents;                 // Likewise with all below it, and not for the root.
  std::optional<std::int64_t> max_tasks;  // Its own, or else the default for a tenant.
  absl::btree_set<QueueSlot> children;
  absl::btree_set<FrameworkSlot> frameworks;
  QueuePast past;

  const std::string& name() const { return spec->name; }
};

// The frameworks that share a queue and a `gang`.
struct GangEntry {
  std::vector<FrameworkSlot> members;  // In order of name.
  std::string key;
};

struct FrameworkPast {
  UnixMillis wait_since = 0;     // When it last got a task, or began to want one.
  UnixMillis backlog_since = 0;  // When it began to want more tasks than it has.
  std::uint64_t arrival = 0;     // Its place in the order of creation.
  RunHistory history;
  // While it has tasks: since when its job has run without a break. The job's first task may be
  // gone.
  UnixMillis job_start = 0;
};

// The part of a FrameworkPast that a task's start or end can change.
struct FrameworkTimes {
  UnixMillis wait_since;
  UnixMillis backlog_since;
  UnixMillis job_start;
};

struct FrameworkEntry {
  std::int64_t task_count = 0;
  std::int64_t promised = 0;   // Tasks reserved by handovers.
  std::int64_t max_tasks = 0;  // That of its spec, and one more for each task that is stopping.
  std::int64_t min_tasks = 0;  // At most the spec's max_tasks.
  Milli weight = 0;
  ShapeSlot shape = kNoSlot;
  QueueSlot queue = kRootQueue;
  std::uint32_t gang = kNoSlot;
  std::int32_t priority = 0;
  bool lease_expired = false;
  bool evict_whole = false;

  std::shared_ptr<const Framework> spec;  // Null in a free slot.
  FrameworkPast past;
  UnixMillis max_runtime = 0;  // For its next task: its own, or its queue's. Zero: none.
  std::int64_t held_back = 0;
  std::int64_t stopping = 0;  // The marked tasks that their owner is stopping.
  absl::btree_set<TaskId> tasks;
  absl::btree_set<TaskId> marked;
  absl::btree_map<std::pair<ServerSlot, ReservationKind>, std::int64_t> reservations;
  // Tasks and promises by server, kept only under max_per_server.
  absl::flat_hash_map<ServerSlot, std::int64_t> per_server;

  const std::string& name() const { return spec->name; }
  bool idle() const { return tasks.empty() && reservations.empty(); }

  UnixMillis grace_period() const { return absl::ToInt64Milliseconds(spec->grace_period); }
  // What a window takes a task to need. Zero: not known.
  UnixMillis stated_runtime() const {
    return max_runtime > 0 ? max_runtime : absl::ToInt64Milliseconds(spec->expected_runtime);
  }
  // A window that starts within this time would evict a new task. With a run time of an hour and a
  // grace period of a minute, a task may start 61 minutes before one, and no later.
  UnixMillis horizon() const {
    return grace_period() + std::max<UnixMillis>(0, stated_runtime() - 1);
  }

  // The x of its score: room that is promised counts as owned.
  std::int64_t owned() const { return task_count + promised; }

  // How many tasks it will have once marked ones have gone and handovers are granted.
  std::int64_t settled() const { return owned() - std::ssize(marked); }

  std::int64_t Count(Counting counting) const {
    if (counting == Counting::kNone) return 0;
    if (counting == Counting::kRunning) return task_count;
    return counting == Counting::kOwned ? owned() : settled();
  }
  // Whether it runs a task that is not being evicted.
  bool is_staying() const { return task_count > std::ssize(marked); }
  FrameworkTimes times() const { return {past.wait_since, past.backlog_since, past.job_start}; }

  // Whether it has fewer tasks than it asks for.
  bool waiting() const { return !lease_expired && task_count < max_tasks; }

  // Whether its tasks start or stop together with others. A min_tasks of 1 alone asks for neither.
  bool in_gang() const { return min_tasks > 1 || gang != kNoSlot || evict_whole; }
  // How many tasks its gang needs it to have, and how many of those it lacks.
  std::int64_t gang_minimum() const { return in_gang() ? min_tasks : 0; }
  std::int64_t missing() const { return std::max<std::int64_t>(0, gang_minimum() - task_count); }
};

}  // namespace fairfill
