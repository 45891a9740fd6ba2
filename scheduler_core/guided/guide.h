#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "fairfill/model.h"
#include "fairfill/optimum.h"
#include "scheduler_core/guided/targets.h"

// The heart of the `guided` policy. Servers and frameworks are named by their index in the spec.
namespace fairfill::guided {

struct Holding {
  std::size_t framework = 0;
  std::int64_t tasks = 0;
};

// A server that may take tasks now.
struct Opening {
  std::size_t server = 0;
  std::vector<Milli> room = {};  // In the order of Guide::resources(). Below zero counts as zero.
  // What runs here already. Only frameworks with a max_per_server need be listed.
  std::vector<Holding> holdings = {};
};

struct Wants {
  std::int64_t held = 0;    // On all servers.
  std::int64_t wanted = 0;  // How many more it may take; as large as the caller likes.

  bool operator==(const Wants&) const = default;
};

struct Grant {
  std::size_t framework = 0;
  std::size_t server = 0;
  std::int64_t tasks = 0;

  bool operator==(const Grant&) const = default;
};

// Built once for each optimum. Immutable, so any number of threads may use it.
class Guide {
 public:
  // `optimum` must be SolveOptimum(spec) with the default objective. Neither is kept.
  Guide(const ClusterSpec& spec, const Optimum& optimum) : targets_(TargetsOf(spec, optimum)) {}

  const std::vector<std::string>& resources() const { return targets_.resources; }

  // What the framework would add to its optimum under a higher max_tasks, as a part of the servers
  // that it can use.
  double NewClaim(std::size_t framework, std::int64_t limit) const;

  // Fills the openings, each a different server, until nothing wanted fits or `most_tasks` are
  // granted. `needs` has an entry for every framework. Servers that the spec did not have as active
  // get nothing. The result depends on the arguments alone, and its cost on openings × frameworks.
  //
  // A pair of framework and server appears once. The grants are ordered by how near to its target
  // the framework is before each, so that any first part of the list is fair too.
  std::vector<Grant> Fill(const std::vector<Opening>& openings, const std::vector<Wants>& needs,
                          std::int64_t most_tasks) const;

 private:
  Targets targets_;
};

}  // namespace fairfill::guided
