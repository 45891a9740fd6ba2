#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>

#include "fairfill/commands.h"

namespace fairfill::test {

// Tasks by framework and server. Zeros are left out.
using Allocation = std::map<std::pair<std::string, std::string>, std::int64_t>;

// What breaks ties between frameworks. One that is left out has the zeros.
struct Wait {
  std::int64_t since = 0;
  std::uint64_t arrival = 0;
  bool has_run = false;  // Its arrival then counts only in a fifo queue.
};
using Waits = std::map<std::string, Wait>;

// Progressive filling as the manual defines it, without devices or gangs of several frameworks:
// every step scans every pair, in unbounded integers, with no index and no state. `options.policy`
// must be set.
Allocation FillPlainly(const ClusterSpec& spec, const Allocation& start, const FillOptions& options,
                       const Waits& waits = {});

}  // namespace fairfill::test
