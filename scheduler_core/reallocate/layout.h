#pragma once

#include <memory>
#include <vector>

#include "scheduler_core/reallocate/reallocate.h"

namespace fairfill {

// How many tasks one server has, by framework and units.
using ServerLayout = absl::btree_map<std::pair<FrameworkSlot, Units>, std::int64_t>;
using Layout = std::vector<ServerLayout>;  // By server slot.

// The same tasks, laid out so that those that run there already keep their units, if all then fit.
ServerLayout OnPresentUnits(const Cluster& cluster, ServerSlot server, const ServerLayout& target,
                            UnixMillis now);

// What filling the cluster would give if it were empty. That takes a whole fill, so the answer is
// kept for as long as the queues, servers and frameworks stay the same.
class FreshLayouts {
 public:
  // Null if it passes the limit on tasks.
  std::shared_ptr<const Layout> FromEmpty(const Draft& draft, const Reallocation& reallocation);

  // The same, unless that has no place for some task that may not be revoked. Then all such tasks
  // are put in first.
  std::shared_ptr<const Layout> AroundProtected(const Draft& draft,
                                                const Reallocation& reallocation);

 private:
  struct Inputs {
    std::uint64_t server_epoch = 0;
    std::vector<std::shared_ptr<const Queue>> queues;
    std::vector<std::pair<std::shared_ptr<const Framework>, bool>> frameworks;  // And if expired.
    const Policy* policy = nullptr;
    std::shared_ptr<const SolvedOptimum> optimum;
    std::pair<std::uint64_t, std::int64_t> seed_and_step;
    std::shared_ptr<const DemandMix::Kinds> mix = nullptr;  // Only `pack` goes by it.
    std::shared_ptr<const Tenants> tenants = nullptr;
    std::vector<std::shared_ptr<const Window>> windows = {};  // Those that have not ended.
    std::vector<std::size_t> windows_reached = {};            // By framework.

    bool operator==(const Inputs&) const = default;
  };

  Inputs inputs_;
  std::shared_ptr<const Layout> target_;
};

}  // namespace fairfill
