#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "fairfill/model.h"

namespace fairfill {

struct FillOptions {
  std::string policy = {};  // Empty: the scheduler's own.
  std::uint64_t seed = 0;   // For round robin.
  std::int64_t step = 1;    // The most tasks granted in one step.
};

// Creates or replaces queues, servers, windows and frameworks, all or nothing.
struct Apply {
  ClusterSpec spec = {};
  bool allocate = false;  // Fills in the same plan.
};

// Without `force`, these refuse to remove something that holds tasks.
struct RemoveServer {
  std::string name = {};
  bool force = false;
};
struct RemoveFramework {
  std::string name = {};
  bool force = false;
};

// Refuses a queue that has frameworks or queues in it, or a window.
struct RemoveQueue {
  std::string name = {};
};

struct RemoveWindow {
  std::string name = {};
};

// Records tasks that run already, whether or not they fit.
struct Adopt {
  struct Tasks {
    std::string framework = {};
    std::string server = {};
    std::int64_t count = 1;
    Devices devices = {};  // Of each. Where the server has devices that this leaves out, any.
  };
  std::vector<Tasks> tasks = {};
};

struct SetMaxTasks {
  std::string framework = {};
  std::optional<std::int64_t> max_tasks = {};
};

// Fills free room for all frameworks. Revokes nothing.
struct Allocate {
  FillOptions options = {};
};

// Ends tasks by id, or else a framework's. A task that is gone is passed over.
struct Release {
  std::vector<TaskId> task_ids = {};
  std::string framework = {};              // With `task_ids`: who must own them.
  std::string server = {};                 // Only the framework's tasks there.
  std::optional<std::int64_t> count = {};  // At most so many: marked ones, then the newest.
  bool completed = false;                  // Lowers max_tasks by as many.
  bool refill = false;                     // Allocates in the same plan.
  // Above zero, they are only marked as stopping, and keep their room for at most so long.
  absl::Duration grace_period = {};
};

enum class ReallocateMode : std::uint8_t {
  kMinimal,  // Revokes only what fairness needs.
  kFull,     // Ends where filling an empty cluster would.
};

struct Reallocate {
  ReallocateMode mode = ReallocateMode::kMinimal;
  std::optional<std::int64_t> max_evictions = {};
  FillOptions options = {};
  // For kMinimal.
  bool consolidate = false;  // Also move tasks, to make room for one that fits nowhere.
  bool evict_gangs = false;  // Also evict whole gangs for a fair share.
};

// Cordons, uncordons or drains. A drain also moves the tasks that can move now.
struct SetServerState {
  std::string server = {};
  ServerState state = ServerState::kActive;
};

// Renews a lease, also one that has run out.
struct Heartbeat {
  std::string framework = {};
};

// Lets time pass: ends grace periods, time limits, leases and windows that are up, clears
// servers for windows, and carries drains on.
struct Tick {};

// Releases add kinds at the end, so a program that visits one needs a case for any other.
using Command =
    std::variant<Apply, RemoveServer, RemoveFramework, SetMaxTasks, Allocate, Release, Reallocate,
                 SetServerState, Heartbeat, Tick, RemoveQueue, Adopt, RemoveWindow>;

}  // namespace fairfill
