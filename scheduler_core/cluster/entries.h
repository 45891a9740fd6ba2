#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/btree_map.h"
#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "fairfill/model.h"
#include "scheduler_core/cluster/amounts.h"
#include "scheduler_core/cluster/gates.h"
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

struct ServerShare {
  ServerSlot server;
  std::int64_t tasks;
};

struct ReservedTasks {
  FrameworkSlot framework;
  ReservationKind kind;
  std::int64_t tasks;
};

struct ServerEntry {
  // What a new task may take: capacity less use and reservations, never below zero. All zero on
  // a server that is not active.
  Amounts available;
  Amounts capacity;
  Amounts used;
  bool active = false;
  std::uint64_t name_hash = 0;
  std::shared_ptr<const Server> spec;  // Null in a free slot.
  absl::btree_set<OwnedTask> tasks;
  std::vector<ReservedTasks> reservations;
  absl::btree_set<TaskId> marked;
  Amounts leaving;  // What the marked tasks use.

  const std::string& name() const { return spec->name; }

  // Capacity less use. Below zero where the server is over-full.
  Amounts Unused() const {
    Amounts unused = capacity;
    for (std::size_t r = 0; r < unused.size(); ++r) unused[r] -= used[r];
    return unused;
  }

  // The framework that room is held back for, or kNoSlot. There is at most one.
  FrameworkSlot holder() const {
    for (const ReservedTasks& reservation : reservations) {
      if (reservation.kind == ReservationKind::kHoldBack) return reservation.framework;
    }
    return kNoSlot;
  }

  bool overfull() const {
    for (std::size_t r = 0; r < used.size(); ++r) {
      if (used[r] > capacity[r]) return true;
    }
    return false;
  }
};

struct RuleEntry {
  std::optional<PlacementRule> rule;
  std::string key;
  Gate gate = 0;
  std::int64_t users = 0;
};

// Frameworks with the same demand and placement rule. They rank every server alike, so one search
// serves them all. A gang, or a framework with max_per_server, has a shape to itself.
struct ShapeEntry {
  Demand demand;
  Gate rule_gate = 0;        // Where the rule lets it run.
  Gate gate = 0;             // The same, less the servers where max_per_server is reached.
  std::uint64_t serial = 0;  // Never reused, so caches can tell shapes apart. 0 in a free slot.
  std::vector<FrameworkSlot> members;
  std::uint32_t rule = kNoSlot;
  std::string key;
};

struct FrameworkEntry {
  std::int64_t task_count = 0;
  std::int64_t promised = 0;  // Tasks reserved by handovers.
  std::int64_t max_tasks = 0;
  std::int64_t min_tasks = 0;  // At most max_tasks.
  Milli weight = 0;
  ShapeSlot shape = kNoSlot;
  bool lease_expired = false;
  UnixMillis wait_since = 0;  // When it last got a task, or began to want one.

  std::shared_ptr<const Framework> spec;  // Null in a free slot.
  std::int64_t marked = 0;
  std::int64_t held_back = 0;
  absl::btree_set<TaskId> tasks;
  absl::btree_map<std::pair<ServerSlot, ReservationKind>, std::int64_t> reservations;
  // Tasks and promises by server, kept only under max_per_server.
  absl::flat_hash_map<ServerSlot, std::int64_t> per_server;

  const std::string& name() const { return spec->name; }

  // The x of its score: room that is promised counts as held.
  std::int64_t held() const { return task_count + promised; }

  // How many tasks it will have once marked ones have gone and handovers are granted.
  std::int64_t settled() const { return held() - marked; }

  // Whether it has fewer tasks than it asks for.
  bool waiting() const { return !lease_expired && task_count < max_tasks; }

  // How many tasks a fill may give it. A gang whose start is promised waits for the handover.
  std::int64_t wanted() const {
    if (lease_expired || (promised > 0 && task_count < min_tasks)) return 0;
    return std::max<std::int64_t>(0, max_tasks - held());
  }

  // The fewest tasks that it can be given.
  std::int64_t least_grant() const { return std::max<std::int64_t>(1, min_tasks - task_count); }

  // Whether it has no task, or is a gang below its minimum.
  bool starting() const { return held() == 0 || least_grant() > 1; }
};

}  // namespace fairfill
