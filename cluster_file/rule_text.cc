#include "cluster_file/rule_text.h"

#include <array>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"
#include "base/text.h"
#include "scheduler_core/model/topology.h"

namespace fairfill {
namespace {

constexpr const char* kEachServer = "server";

}  // namespace

absl::StatusOr<TopologyRuleKind> ParseRuleKind(std::string_view word) {
  std::string name(word);
  absl::StripAsciiWhitespace(&name);
  absl::AsciiStrToLower(&name);
  if (const std::optional<TopologyRuleKind> kind = TopologyRuleKindNamed(name)) return *kind;
  static const std::array<std::string, 4> kNames = {"together", "spread", "near", "apart"};
  return InvalidField("", word,
                      "expected together, spread, near or apart" + DidYouMean(name, kNames));
}

absl::StatusOr<TopologyRule> ParseRuleTarget(TopologyRuleKind kind, std::string_view target) {
  TopologyRule rule = {.rule = kind, .label = std::string(target)};
  const std::size_t at = target.rfind('@');
  const bool has_group = at != std::string_view::npos;
  if (has_group) {
    rule.group = target.substr(0, at);
    rule.label = target.substr(at + 1);
  }
  // A lone word after `near` is far more likely a group than a label.
  const bool needs_group = has_group || kind == TopologyRuleKind::kNear;
  if (rule.label.empty() || (needs_group && rule.group.empty())) {
    return InvalidField("", target,
                        needs_group ? "expected GROUP@LABEL, such as cache@rack or cache@server"
                                    : "expected a label, such as rack, or the word server");
  }
  if (rule.label == kEachServer) rule.label.clear();
  return rule;
}

absl::StatusOr<TopologyRule> ParseRuleText(std::string_view text) {
  std::vector<std::string> words =
      absl::StrSplit(std::string(text), absl::ByAnyChar(" \t"), absl::SkipEmpty());
  const bool soft = !words.empty() && absl::EqualsIgnoreCase(words[0], "soft");
  if (soft) words.erase(words.begin());
  if (words.size() != 2)
    return InvalidField("", text, "expected such as: together rack; soft apart database@server");
  FAIRFILL_ASSIGN_OR_RETURN(const TopologyRuleKind kind, ParseRuleKind(words[0]));
  FAIRFILL_ASSIGN_OR_RETURN(TopologyRule rule, ParseRuleTarget(kind, words[1]));
  rule.soft = soft;
  return rule;
}

std::string RuleText(const TopologyRule& rule) {
  std::string text = absl::StrCat(rule.soft ? "soft " : "", std::string(NameOf(rule.rule)), " ");
  if (!rule.group.empty()) text += rule.group + "@";
  text += rule.label.empty() ? kEachServer : rule.label;
  if (rule.segment_size > 0) absl::StrAppend(&text, " (segments of ", rule.segment_size, ")");
  if (rule.max_skew > 1) absl::StrAppend(&text, " (skew ", rule.max_skew, ")");
  return text;
}

}  // namespace fairfill
