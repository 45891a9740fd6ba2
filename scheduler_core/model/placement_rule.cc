#include "scheduler_core/model/placement_rule.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "scheduler_core/model/taint.h"

namespace fairfill {

PlacementRule::PlacementRule(const Framework& framework)
    : servers_(framework.servers),
      selector_(Selector::ParseAnyLength(framework.selector).value()),
      tolerations_(framework.tolerations) {
  std::sort(servers_.begin(), servers_.end());
}

std::string PlacementRule::KeyOf(const Framework& framework) {
  // Valid names and tolerations hold no control characters.
  return absl::StrCat(absl::StrJoin(framework.servers, "\1"), "\2",
                      absl::StrJoin(framework.tolerations, "\1"), "\2", framework.selector);
}

std::int64_t PlacementRule::BytesOf(const Framework& framework) {
  constexpr std::int64_t kPerItem = 32;
  std::int64_t bytes = std::ssize(framework.selector);
  bytes += kPerItem * std::ranges::count(framework.selector, ',');
  for (const std::vector<std::string>* list :
       {&framework.servers, &framework.tolerations, &framework.groups, &framework.prefer}) {
    for (const std::string& item : *list) bytes += kPerItem + std::ssize(item);
  }
  // A rule has its counts beside its text.
  constexpr std::int64_t kPerTopologyRule = 512;
  for (const TopologyRule& rule : framework.topology) {
    bytes += kPerTopologyRule + std::ssize(rule.label) + std::ssize(rule.group) +
             (rule.selector ? std::ssize(*rule.selector) : 0);
  }
  return bytes;
}

bool PlacementRule::Tolerates(std::string_view taint) const {
  return IsTolerated(taint, tolerations_);
}

Obstacle PlacementRule::Check(const Server& server, TaskState state) const {
  if (!servers_.empty() && !std::binary_search(servers_.begin(), servers_.end(), server.name)) {
    return Obstacle::kNotListed;
  }
  if (!selector_.Matches(server.labels)) return Obstacle::kSelector;
  for (const std::string& taint : server.taints) {
    if (state == TaskState::kRunning && !Evicts(taint)) continue;
    if (!Tolerates(taint)) return Obstacle::kTaint;
  }
  return Obstacle::kNone;
}

std::string JoinSelectors(const std::string& a, const std::string& b) {
  if (absl::StripAsciiWhitespace(a).empty()) return b;
  return absl::StripAsciiWhitespace(b).empty() ? a : absl::StrCat(a, ",", b);
}

Framework WithinSelector(Framework framework, const std::string& of_queues) {
  framework.selector = JoinSelectors(of_queues, framework.selector);
  return framework;
}

}  // namespace fairfill
