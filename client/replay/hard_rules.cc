#include "client/replay/hard_rules.h"

#include <algorithm>

namespace fairfill::replay {

void RequireFewestDomains(Domains& domains, Framework& framework) {
  const auto decides_its_own_shape = [](const TopologyRule& rule) {
    return rule.rule == TopologyRuleKind::kTogether || rule.rule == TopologyRuleKind::kSpread ||
           (rule.rule == TopologyRuleKind::kApart && !rule.soft);
  };
  const std::int64_t tasks = framework.min_tasks;
  if (tasks <= 1 || !framework.gang.empty() ||
      std::ranges::any_of(framework.topology, decides_its_own_shape))
    return;
  bool is_in_one_domain = true;  // At every level so far.
  for (std::size_t level = 0; level < domains.labels().size(); ++level) {
    const std::int64_t fewest = domains.FewestFor(framework, tasks, level);
    const bool cuts_evenly = fewest > 0 && tasks % fewest == 0 &&
                             domains.RoomFor(framework, level)[fewest - 1] >= tasks / fewest;
    TopologyRule rule = {.label = domains.labels()[level],
                         .soft = !is_in_one_domain || !cuts_evenly};
    if (!rule.soft && fewest > 1) rule.segment_size = tasks / fewest;
    framework.topology.push_back(std::move(rule));
    is_in_one_domain = is_in_one_domain && fewest == 1;
  }
  // A gang with rules of its own gets none from the scheduler, which would have added this one.
  framework.topology.push_back({.soft = true});
}

}  // namespace fairfill::replay
