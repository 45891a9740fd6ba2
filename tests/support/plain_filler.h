#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>

#include "fairfill/commands.h"

namespace fairfill::test {

// Tasks by framework and server. Zeros are left out.
using Allocation = std::map<std::pair<std::string, std::string>, std::int64_t>;

// Progressive filling as docs/policies.md defines it: every step scans every pair, in unbounded
// integers, with no index and no state. `options.policy` must be set.
Allocation FillPlainly(const ClusterSpec& spec, const Allocation& start,
                       const FillOptions& options);

}  // namespace fairfill::test
