#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "fairfill/model.h"

namespace fairfill {

struct ServerStatus {
  std::shared_ptr<const Server> server;
  Resources used;
  Resources unused;  // Never below zero.
  std::int64_t tasks = 0;
  bool overfull = false;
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
};

// Summed over the active servers.
struct ResourceTotal {
  std::string name;
  MilliTotal capacity = 0;
  MilliTotal used = 0;
  MilliTotal unused = 0;
  MilliTotal stranded = 0;  // Unused, on servers that can take no waiting task.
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
};

}  // namespace fairfill
