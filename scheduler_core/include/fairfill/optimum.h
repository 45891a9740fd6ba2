#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "fairfill/model.h"

// The fairest way to share an empty cluster if tasks could be divided. docs/optimum.md gives the
// definitions and the limits. Servers and frameworks are named by their index in the spec.
namespace fairfill {

// With φ the weight, x the tasks, U the score, and g(X) = log X if alpha is 1, or else
// X^(1 − alpha) ÷ (1 − alpha). With queues, φ is Optimum::weights, and kProportional is kConcave
// with u = 1.
enum class Objective : std::uint8_t {
  kProportional,  // The greatest Σ φ·g(x).
  kConcave,       // The greatest Σ φ·g(U).
  kMaxMin,        // The greatest lowest U, then the greatest next lowest, and so on.
};

// Gives u in a framework's score U = Σ u·x ÷ φ, which sums over the servers.
enum class OptimumCriterion : std::uint8_t {
  kTasks,  // u = 1.
  kDrf,
  kTsf,
  kContainerizedDrf,
  kPsDsf,
};

struct OptimumOptions {
  Objective objective = Objective::kProportional;
  double alpha = 1;  // At least 0. kMaxMin ignores it.

  // kProportional ignores these two.
  OptimumCriterion criterion = OptimumCriterion::kDrf;
  // The caller's own u, in place of `criterion`: from 1e-30 to 1e30 wherever a task may run.
  std::function<double(std::size_t framework, std::size_t server)> coefficient = {};

  // Polled often, on the calling thread. Once it returns true the answer is CANCELLED.
  std::function<bool()> cancelled = {};
};

// Active servers that no framework can tell apart.
struct ServerKind {
  struct Share {
    std::size_t framework = 0;
    double tasks = 0;  // On all these servers together, spread evenly.

    bool operator==(const Share&) const = default;
  };

  std::vector<std::size_t> servers = {};  // Ascending.
  Resources capacity = {};                // Of one server, in resources that someone demands.
  // What one more unit of each resource in `capacity` would add to the optimum's value.
  std::map<std::string, double, std::less<>> prices = {};
  std::vector<Share> shares = {};  // Those above zero, by ascending framework.

  bool operator==(const ServerKind&) const = default;
};

// Always feasible. Frameworks that can have no task get 0 and are left out of the objective.
struct Optimum {
  std::vector<double> tasks = {};   // By framework.
  std::vector<double> scores = {};  // U by framework; with u = 1 for kProportional.
  std::vector<ServerKind> kinds = {};

  // The objective's value. For kMaxMin, the score that all reach unless their own limits stop them.
  double value = 0;
  double bound = 0;  // No allocation has a greater value. Proved by the prices.
  // The distance to the bound, free of units: at 0.01, about 1% more tasks for all would close it.
  double gap = 0;
  bool approximate = false;  // Unlike servers had to be pooled, or the solver stopped short.

  // By framework, its φ: its own weight, or with queues its part of theirs. 0 if it is left out.
  std::vector<double> weights = {};

  bool operator==(const Optimum&) const = default;
};

// Thread-safe, silent and repeatable. Fails with INVALID_ARGUMENT for a bad spec or option,
// NOT_FOUND for a framework's unknown queue, RESOURCE_EXHAUSTED (reason OPTIMUM_TOO_LARGE) past the
// size limits, CANCELLED, or INTERNAL (reason SOLVER_FAILED).
absl::StatusOr<Optimum> SolveOptimum(const ClusterSpec& spec, const OptimumOptions& options = {});

}  // namespace fairfill
