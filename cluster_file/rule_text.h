#pragma once

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "fairfill/model.h"

// Topology rules in a few words, for a command line or a table's cell: "together rack", or
// "soft apart database@server". The errors name no field.
namespace fairfill {

// "together", "spread", "near" or "apart", in any case.
absl::StatusOr<TopologyRuleKind> ParseRuleKind(std::string_view word);

// `target` is "[GROUP@]LABEL", where the word "server" makes each server a domain.
absl::StatusOr<TopologyRule> ParseRuleTarget(TopologyRuleKind kind, std::string_view target);

// "[soft] RULE [GROUP@]LABEL"
absl::StatusOr<TopologyRule> ParseRuleText(std::string_view text);

// The same form, followed by the rule's segment size or skew if it has one.
std::string RuleText(const TopologyRule& rule);

}  // namespace fairfill
