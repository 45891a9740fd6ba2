#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "fairfill/scheduler.h"
#include "scheduler_core/cluster/spec_snapshot.h"
#include "scheduler_core/guided/guide.h"

namespace fairfill {

// The active servers, in order of name.
using ServerList = std::shared_ptr<const std::vector<std::shared_ptr<const Server>>>;

// One optimum, and what it was solved for. Servers and frameworks are named by their rank by name,
// so it serves any copy of the cluster. Immutable.
class SolvedOptimum {
 public:
  // How well it suits a cluster, from worst to best.
  enum class Fit : std::uint8_t {
    kNone,
    kNear,  // Only max_tasks differ, and the prices can still tell what each framework is due.
    kExact,
  };

  // Takes what it needs of the cluster at once. The solve may then run on any thread.
  using Result = absl::StatusOr<std::shared_ptr<const SolvedOptimum>>;
  static std::function<Result()> Solver(const Cluster& cluster, const ServerList& servers,
                                        OptimumSolver solver, std::function<bool()> cancelled);

  // `servers` must be those of `cluster`. It is quick if they are this optimum's own list.
  Fit FitTo(const Cluster& cluster, const ServerList& servers) const;
  bool HasServers(const ServerList& servers) const;

  const ServerList& servers() const { return servers_; }
  const guided::Guide& guide() const { return guide_; }
  // Whether it was solved for this framework as it is now, max_tasks aside.
  bool Knows(const Cluster& cluster, FrameworkSlot slot) const;
  // Whether one that it was solved for waits, and has changed so that it no longer knows it.
  bool HasLostOneWhoWaits(const Cluster& cluster) const;
  // By rank, the frameworks that it knows. kNoSlot for one that has gone or changed.
  std::vector<FrameworkSlot> SlotsIn(const Cluster& cluster) const;
  // Each framework's optimum. One that it does not know counts as due one more task.
  std::vector<double> TasksBySlot(const Cluster& cluster) const;

 private:
  struct Member {
    std::shared_ptr<const Framework> spec;
    std::string shape_key;
    std::int64_t limit = 0;
    double optimal_tasks = 0;

    bool Matches(const Cluster& cluster, FrameworkSlot slot) const;
  };

  SolvedOptimum(ServerList servers, guided::Guide guide)
      : servers_(std::move(servers)), guide_(std::move(guide)) {}

  ServerList servers_;
  guided::Guide guide_;
  std::vector<Member> members_;
  std::vector<std::shared_ptr<const Queue>> queues_;
};

}  // namespace fairfill
