#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "fairfill/model.h"
#include "fairfill/plan.h"

namespace fairfill {

struct ServerStatus {
  std::shared_ptr<const Server> server;
  Resources used;
  Resources unused;  // Never below zero.
  std::int64_t tasks = 0;
  bool overfull = false;
  // For each of its `devices`, the use of each unit. Units that it has lost and tasks still use
  // come last.
  std::map<std::string, std::vector<Milli>, std::less<>> device_use = {};
};

struct FrameworkStatus {
  std::shared_ptr<const Framework> framework;
  std::int64_t tasks = 0;
  std::int64_t waiting_tasks = 0;  // Without max_tasks this is 1: the next task.
  double fairness_score = 0;       // Plain form; for PS-DSF, summed over where it may run.
  double dominant_share = 0;
  std::int64_t evicting_tasks = 0;
  std::int64_t promised_tasks = 0;
  std::int64_t held_back_tasks = 0;
  std::optional<absl::Time> wait_start_time;
  bool lease_expired = false;
  // If room is reserved for it, and the run times of the tasks in its way can be estimated.
  std::optional<absl::Time> expected_start_time = {};
};

// Sums by resource name. Zeros are left out.
using ResourceSums = std::map<std::string, MilliTotal, std::less<>>;

// All of it counts the queues below too.
struct QueueStatus {
  std::shared_ptr<const Queue> queue;
  ResourceSums used;
  ResourceSums waiting;  // What its waiting_tasks need.
  // What guarantees, weights and limits would give it of each resource, were each divided alone
  // among those who use or want it.
  ResourceSums fair_share;
  double dominant_share = 0;
  double past_share = 0;  // The same of its past use; zero without a half-life.
  std::int64_t frameworks = 0;
  std::int64_t waiting_frameworks = 0;
  std::int64_t tasks = 0;
  std::int64_t waiting_tasks = 0;  // As in FrameworkStatus.
  bool guarantee_unmet = false;    // Work waits that its guarantee has room for.
  bool guarantee_overcommitted =
      false;  // All guarantees of some resource come to more than exists.
  std::optional<std::int64_t> max_tasks = {};  // Its own, or the default for a tenant's queue.
};

struct WindowStatus {
  std::shared_ptr<const Window> window;
  std::int64_t servers = 0;
  std::int64_t tasks_to_evict = 0;     // Unless they end first.
  std::int64_t protected_tasks = 0;    // It cannot evict these.
  std::vector<StuckTasks> stuck = {};  // The same, by framework and server.
};

// Summed over the active servers.
struct ResourceTotal {
  std::string name;
  MilliTotal capacity = 0;
  MilliTotal used = 0;
  MilliTotal unused = 0;
  MilliTotal stranded = 0;    // Unused, on servers that can take no waiting task.
  MilliTotal fragmented = 0;  // Unused, and out of reach of the mix of demands seen, on average.
};

struct Summary {
  std::int64_t servers = 0;
  std::int64_t cordoned_servers = 0;
  std::int64_t draining_servers = 0;
  std::int64_t overfull_servers = 0;
  std::int64_t held_back_servers = 0;
  std::int64_t frameworks = 0;
  std::int64_t waiting_frameworks = 0;
  std::int64_t tasks = 0;
  std::int64_t evicting_tasks = 0;
  std::vector<ResourceTotal> resources;  // In order of name.
  double task_efficiency = 0;            // The sum of weight times tasks.
  double jain_index = 1;  // Of dominant share over weight, among frameworks that want more.
  std::int64_t queues = 0;
};

enum class Verdict : std::uint8_t {
  kSatisfied,
  kFitsNow,
  kCannotFitNow,
  kCanNeverFit,
  kHeldByPolicy,
};

// The first check that a server fails for a framework, in the order of checking.
enum class Obstacle : std::uint8_t {
  kNone,
  kNotListed,
  kSelector,
  kTaint,
  kTooSmall,
  kInactive,
  kMaxPerServer,
  kFull,
  kReserved,
  kTopology,  // It is checked after kMaxPerServer.
  kWindow,    // It is checked after kInactive.
};

struct ObstacleCount {
  Obstacle obstacle = Obstacle::kNone;
  std::int64_t servers = 0;
};

struct Shortage {
  std::string resource;
  std::int64_t too_small_servers = 0;
  std::int64_t full_servers = 0;
};

// Why a framework waits.
struct Explanation {
  Verdict verdict = Verdict::kSatisfied;
  std::vector<ObstacleCount> obstacles;  // Every server is counted once.
  std::vector<Shortage> shortages;       // Worst first.
  std::int64_t tasks_that_fit = 0;
  std::string closest_server;  // The full server nearest to fitting a task, if any.
  Resources closest_server_lacks;
  std::vector<std::string> advice;  // Sentences for people.

  std::string limiting_queue = {};  // The queue whose limit its next grant would pass, if any.
  std::string queue_ahead = {};     // A queue that waits too and goes before its own, if any.
  std::int64_t place_in_line = 0;   // Among the frameworks that wait, from 1. Zero if it does not.
  std::optional<absl::Time> expected_start_time = {};
};

}  // namespace fairfill
