#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <ostream>
#include <string>
#include <utility>
#include <vector>

#include "fairfill/commands.h"

namespace fairfill::test {

// Tasks by framework and server. Zeros are left out.
using Allocation = std::map<std::pair<std::string, std::string>, std::int64_t>;

// One task and its place.
struct Grant {
  std::string framework;
  std::string server;
  Devices devices = {};

  bool operator==(const Grant&) const = default;
};
using Grants = std::vector<Grant>;
std::ostream& operator<<(std::ostream& out, const Grant& grant);

// What breaks ties between frameworks. One that is left out has the zeros.
struct Wait {
  std::int64_t since = 0;
  std::uint64_t arrival = 0;
  bool has_run = false;  // Its arrival then counts only in a fifo queue.
};
using Waits = std::map<std::string, Wait>;

struct PlainFill {
  Grants grants;          // In order.
  Allocation allocation;  // With the tasks that ran before.
  int joint_starts = 0;   // How often several frameworks started together.
  int searches = 0;       // How many of those took their places from `witness`.
  // The number of grants when a gang's start first let in a member that had no part in that start.
  std::optional<std::size_t> member_let_in_at;
  // Set if the fill stopped at a gang that fits, because `witness` does not start it properly.
  bool gang_not_witnessed = false;
};

// Progressive filling as the manual defines it: every step scans every pair, in unbounded integers,
// with no index. `options.policy` must be set.
//
// The manual does not say where a gang goes that fits only in a mix. Brute force decides whether it
// starts, and its places are then checked and taken from `witness`, the grants of the real fill.
PlainFill FillPlainly(const ClusterSpec& spec, const Grants& running, const FillOptions& options,
                      const Waits& waits = {}, const Grants& witness = {});

}  // namespace fairfill::test
