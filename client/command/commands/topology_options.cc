#include "client/command/commands/topology_options.h"

#include <algorithm>

#include "base/errors.h"
#include "cluster_file/rule_text.h"
#include "scheduler_core/model/topology.h"

namespace fairfill::cli {
namespace {

absl::Status AddRules(const Arguments& arguments, bool soft, std::vector<TopologyRule>& rules) {
  using Kind = TopologyRuleKind;
  for (const Kind kind : {Kind::kTogether, Kind::kSpread, Kind::kNear, Kind::kApart}) {
    const std::string option = (soft ? "--soft-" : "--") + std::string(NameOf(kind));
    for (const std::string& target : arguments.Items(option)) {
      absl::StatusOr<TopologyRule> rule = ParseRuleTarget(kind, target);
      if (!rule.ok()) return Within(option, rule.status());
      rule->soft = soft;
      rules.push_back(*std::move(rule));
    }
  }
  return absl::OkStatus();
}

// Labels are given the widest first, and segments are for the narrowest.
absl::Status SetSegmentSize(std::int64_t size, std::vector<TopologyRule>& rules) {
  if (size == 0) return InvalidField("--segment-size", "", "must be 1 or more");
  TopologyRule* chosen = nullptr;
  for (TopologyRule& rule : rules) {
    if (rule.rule != TopologyRuleKind::kTogether) continue;
    if (chosen == nullptr || chosen->soft == rule.soft) chosen = &rule;
  }
  if (chosen == nullptr)
    return InvalidField("--segment-size", "", "needs --together or --soft-together");
  chosen->segment_size = size;
  return absl::OkStatus();
}

absl::Status SetMaxSkew(std::int64_t skew, std::vector<TopologyRule>& rules) {
  if (skew == 0) return InvalidField("--max-skew", "", "must be 1 or more");
  if (std::ranges::count(rules, TopologyRuleKind::kSpread, &TopologyRule::rule) == 0)
    return InvalidField("--max-skew", "", "needs --spread or --soft-spread");
  for (TopologyRule& rule : rules) {
    if (rule.rule == TopologyRuleKind::kSpread) rule.max_skew = skew;
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<Option> JobTopologyOptions() {
  using Type = Option::Type;
  return {
      Option::Value("--together", Type::kText, "LABEL", "All in one rack, say, or one `server`"),
      Option::Value("--spread", Type::kText, "LABEL", "Evenly over the values of this label"),
      Option::Value("--near", Type::kText, "GROUP@LABEL", "Only where the group has a task"),
      Option::Value("--apart", Type::kText, "[GROUP@]LABEL",
                    "Never where the group, or it, has a task"),
      Option::Value("--soft-together", Type::kText, "LABEL",
                    "As --together, but it never waits for that"),
      Option::Value("--soft-spread", Type::kText, "LABEL", "Likewise for --spread"),
      Option::Value("--soft-near", Type::kText, "GROUP@LABEL", "Likewise for --near"),
      Option::Value("--soft-apart", Type::kText, "[GROUP@]LABEL", "Likewise for --apart"),
      Option::Value("--segment-size", Type::kCount, "N", "Keep each N tasks together, and not all"),
      Option::Value("--max-skew", Type::kCount, "N", "How uneven a spread may be (default 1)"),
      Option::Value("--group", Type::kText, "LIST", "The groups that its tasks are in"),
      Option::Value("--prefer", Type::kText, "SELECTOR",
                    "Servers to try first; repeat it for the next best"),
  };
}

absl::Status ReadJobTopology(const Arguments& arguments, Framework& job) {
  job.groups = arguments.Items("--group");
  job.prefer = arguments.Texts("--prefer");
  FAIRFILL_RETURN_IF_ERROR(AddRules(arguments, /*soft=*/false, job.topology));
  FAIRFILL_RETURN_IF_ERROR(AddRules(arguments, /*soft=*/true, job.topology));
  if (const std::optional<std::int64_t> size = arguments.Count("--segment-size"))
    FAIRFILL_RETURN_IF_ERROR(SetSegmentSize(*size, job.topology));
  const std::optional<std::int64_t> skew = arguments.Count("--max-skew");
  return skew ? SetMaxSkew(*skew, job.topology) : absl::OkStatus();
}

}  // namespace fairfill::cli
