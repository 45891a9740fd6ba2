#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "fairfill/commands.h"
#include "fairfill/optimum.h"
#include "fairfill/plan.h"
#include "fairfill/reports.h"

namespace fairfill {

// Called as a solve begins. The function that it returns is polled until the solve ends, and says
// whether time is up. Neither may call the scheduler.
using SolverTimer = std::function<std::function<bool()>()>;

// Does what SolveOptimum does with its default objective, and polls `cancelled` as that would. It
// may be called on any thread, and must not call the scheduler.
using OptimumSolver = std::function<absl::StatusOr<Optimum>(
    const ClusterSpec& spec, const std::function<bool()>& cancelled)>;

struct SchedulerOptions {
  std::string policy = "rps-dsf";
  // How long an under-served framework waits before room is held back for it. Infinite: never.
  absl::Duration hold_back_after = absl::Seconds(60);
  // The most tasks that the cluster may hold, which bounds memory. At most the default.
  std::int64_t task_limit = 10'000'000;
  // Limits how long `guided` waits for the optimum before it fills as rps-dsf. Empty: no limit.
  SolverTimer solver_timer = {};
  // The order among queues counts their past use, halved in this time. Infinite: off.
  absl::Duration usage_half_life = absl::InfiniteDuration();
  // Solves for `guided`, in another process for example. Empty: SolveOptimum, in this one.
  OptimumSolver solver = {};
  // Labels, the widest first. A gang without a `together` or `spread` of its own gets a soft
  // `together` for each, and then for the server. Single tasks leave whole domains free.
  std::vector<std::string> topology = {};
  // With a long backlog, reviews of the reservations are spaced out as the service spaces them.
  // The caller must then heed NextDueTime.
  bool paces_reviews = false;
};

// Every policy's name, the default first.
std::vector<std::string> PolicyNames();

// A cluster in memory, for programs that embed fairfill. Any thread may call any method, and each
// call is atomic. It has no clock and does no I/O: the caller passes the time and keeps the plans.
class Scheduler {
 public:
  // Fails if the policy is unknown.
  static absl::StatusOr<std::unique_ptr<Scheduler>> Create(const SchedulerOptions& options = {});
  ~Scheduler();

  // Runs a command and returns what it changed. After an error nothing has changed. A plan stops
  // at about 3 MiB of placements, though never within a gang, and sets `more` if work is left.
  absl::StatusOr<Plan> Execute(const Command& command, absl::Time now = {});

  // Returns what Execute would, and changes nothing.
  absl::StatusOr<Plan> DryRun(const Command& command, absl::Time now = {});

  // When to run Tick and Allocate even if nothing else happens: for a grace period, a time limit, a
  // window, or a review that was put off. It does not look at leases.
  absl::Time NextDueTime() const;

  Summary GetSummary() const;
  std::vector<ServerStatus> ListServers() const;        // In order of name.
  std::vector<FrameworkStatus> ListFrameworks() const;  // In order of name.
  std::vector<QueueStatus> ListQueues() const;          // In order of name, without the root.
  std::vector<WindowStatus> ListWindows() const;        // In order of start.
  std::vector<Reservation> ListReservations() const;
  absl::StatusOr<FrameworkStatus> GetFramework(std::string_view name) const;

  // In order of id. An empty name matches all.
  std::vector<Task> ListTasks(std::string_view framework = {}, std::string_view server = {}) const;

  absl::StatusOr<Explanation> Explain(std::string_view framework) const;

 private:
  struct State;
  explicit Scheduler(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace fairfill
