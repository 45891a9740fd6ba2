#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "fairfill/model.h"

namespace fairfill {

struct ServerPut {
  std::shared_ptr<const Server> server;
};
struct ServerRemoved {
  std::string name;
};
struct FrameworkPut {
  std::shared_ptr<const Framework> framework;
};
struct FrameworkRemoved {
  std::string name;
};

// The task starts at its plan's time.
struct TaskGranted {
  TaskId id = 0;
  std::string framework;
  std::string server;
  Devices devices = {};
  bool adopted = false;  // A caller reported it as running, so it need not fit.
};
struct TaskEnded {
  TaskId id = 0;
  std::string framework;
  std::string server;
  EndReason reason = EndReason::kReleased;
  std::string for_framework;
  bool completed = false;  // Its run time counts towards later estimates.
  EvictionGround ground = EvictionGround::kNone;
};

// With `task->eviction` its grace period begins; without, it is spared after all.
struct TaskMarked {
  std::shared_ptr<const Task> task;
};

// Zero tasks end the reservation.
struct ReservationPut {
  Reservation reservation;
  // Whether held room that lies idle counts as past use. It does not in the plans of release 0.2.
  bool charges_idle_room = true;
};
struct LeaseChanged {
  std::string framework;
  bool expired = false;
};

struct QueuePut {
  std::shared_ptr<const Queue> queue;
};
struct QueueRemoved {
  std::string name;
};

// A running task is given units, because its server has begun to list the resource in `devices`.
struct TaskUpdated {
  std::shared_ptr<const Task> task;
};

// From here on, past use is counted with this half-life. Infinite: it is not counted.
struct UsageHalfLifeSet {
  absl::Duration half_life;
};

struct WindowPut {
  std::shared_ptr<const Window> window;
};
struct WindowRemoved {
  std::string name;
};

// Releases add kinds at the end, so a program that visits one needs a case for any other.
using Change = std::variant<ServerPut, ServerRemoved, FrameworkPut, FrameworkRemoved, TaskGranted,
                            TaskEnded, TaskMarked, ReservationPut, LeaseChanged, QueuePut,
                            QueueRemoved, TaskUpdated, UsageHalfLifeSet, WindowPut, WindowRemoved>;

enum class StuckReason : std::uint8_t { kNoRoom, kNotPreemptible, kMinRuntime, kMaxEvicting };

// Tasks that should leave their server and cannot yet.
struct StuckTasks {
  std::string framework;
  std::string server;
  std::int64_t tasks = 0;
  StuckReason reason = StuckReason::kNoRoom;
};

// What a command did, as plain data. Its changes, applied in order to the state before, give the
// state after; no policy runs again.
struct Plan {
  absl::Time time;
  std::vector<Change> changes;

  std::string policy;                   // The policy that filled, if one did.
  std::int64_t evictions = 0;           // How many tasks it revokes, at once or by marking them.
  bool fell_back = false;               // `policy` stood in for `guided`, which had no optimum.
  bool more = false;                    // It used up its budget of work: run the command again.
  bool eviction_limit_reached = false;  // Reallocate::max_evictions stopped it.
  std::vector<StuckTasks> stuck;
};

}  // namespace fairfill
