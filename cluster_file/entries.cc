#include "cluster_file/entries.h"

#include <algorithm>
#include <initializer_list>
#include <limits>
#include <span>

#include "absl/strings/ascii.h"
#include "cluster_file/document/values.h"
#include "cluster_file/rule_text.h"
#include "cluster_file/taints.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"

namespace fairfill {
namespace {

using document::Kind;
using document::Node;
using document::ReadDuration;
using document::ReadInteger;
using document::ReadText;

using QuantityParser = absl::StatusOr<Milli> (*)(std::string_view, std::string_view);

absl::Status Require(Node node, std::string_view key) {
  return node.Find(key) ? absl::OkStatus() : InvalidField(key, "", "is required");
}

// A blank is more often a template's unset variable than a wish for the default, which for
// max_tasks is everything. A list whose items are all commented out is blank too, and is fine.
absl::Status RefuseBlanks(Node node, std::initializer_list<std::string_view> keys) {
  for (std::size_t i = 0; i < node.size(); ++i) {
    const std::string_view key = node.key(i).text();
    const bool blank = node.value(i).kind() == Kind::kNull && node.value(i).text().empty();
    if (blank && std::find(keys.begin(), keys.end(), key) != keys.end()) {
      return InvalidField(key, "", "has no value; give one, or write null for the default");
    }
  }
  return absl::OkStatus();
}

// Between braces, "cpu: 1,5" is two keys, and so is "memory: 1,024Mi"; "cpu:4" is one.
absl::Status MissingQuantity(std::string_view key, Node value) {
  if (value.kind() == Kind::kNull && !key.empty() && absl::ascii_isdigit(key[0])) {
    return InvalidField("", "", "a comma splits this number; use a point, and no separators");
  }
  if (value.kind() == Kind::kNull && key.find_first_of(":=") != std::string_view::npos) {
    return InvalidField("", "", "write the name, a colon, a space and the amount");
  }
  return Unexpected(value, "a quantity such as 2, 500m or 4Gi");
}

enum class Zeros : std::uint8_t { kDropped, kKept };

absl::StatusOr<Resources> ReadResources(Node node, QuantityParser parse,
                                        Zeros zeros = Zeros::kDropped) {
  if (node.kind() != Kind::kMapping) return Unexpected(node, "a mapping such as {cpu: 2}");
  Resources resources;
  for (std::size_t i = 0; i < node.size(); ++i) {
    const std::string_view name = node.key(i).text();
    const Node value = node.value(i);
    if (value.kind() != Kind::kText) return Within(name, MissingQuantity(name, value));
    const absl::StatusOr<Milli> amount = parse(name, value.text());
    if (!amount.ok()) return Within(name, amount.status());
    if (*amount != 0 || zeros == Zeros::kKept) resources.emplace(name, *amount);
    if (resources.size() > limits::kResources)
      return OverLimit("", limits::kResources, "resources");
  }
  return resources;
}

absl::StatusOr<Resources> ReadCapacity(Node node) { return ReadResources(node, ParseCapacity); }
absl::StatusOr<Resources> ReadDemand(Node node) { return ReadResources(node, ParseDemand); }
absl::StatusOr<Resources> ReadLimit(Node node) {
  return ReadResources(node, ParseCapacity, Zeros::kKept);
}

absl::StatusOr<Labels> ReadLabels(Node node) {
  if (node.kind() != Kind::kMapping) return Unexpected(node, "a mapping such as {zone: a}");
  if (node.size() > limits::kLabels) return OverLimit("", limits::kLabels, "labels");
  Labels labels;
  for (std::size_t i = 0; i < node.size(); ++i) {
    const Node value = node.value(i);
    if (value.kind() != Kind::kText) {
      return Within(node.key(i).text(), Unexpected(value, "text (\"\" for an empty label)"));
    }
    labels.emplace(node.key(i).text(), value.text());
  }
  return labels;
}

template <typename Enum>
absl::StatusOr<Enum> ReadWord(Node node, std::span<const std::string_view> words,
                              std::string_view expected) {
  std::string word(node.text());
  absl::StripAsciiWhitespace(&word);
  absl::AsciiStrToLower(&word);
  const auto found = std::find(words.begin(), words.end(), word);
  if (found == words.end()) return Unexpected(node, expected);
  return static_cast<Enum>(found - words.begin());
}

absl::StatusOr<ServerState> ReadState(Node node) {
  return ReadWord<ServerState>(node, kServerStateWords, "active, cordoned or draining");
}

absl::StatusOr<QueueOrder> ReadOrder(Node node) {
  return ReadWord<QueueOrder>(node, kQueueOrderWords, "fair or fifo");
}

absl::StatusOr<PreemptWithin> ReadPreemptWithin(Node node) {
  return ReadWord<PreemptWithin>(node, kPreemptWithinWords, "share, priority or none");
}

absl::StatusOr<std::int32_t> ReadPriority(Node node) {
  using Range = std::numeric_limits<std::int32_t>;
  FAIRFILL_ASSIGN_OR_RETURN(const std::int64_t priority, ReadInteger(node));
  FAIRFILL_RETURN_IF_ERROR(ValidateRange("", priority, Range::min(), Range::max()));
  return static_cast<std::int32_t>(priority);
}

absl::StatusOr<decltype(Framework::running)> ReadRunning(Node node) {
  if (node.kind() != Kind::kMapping) {
    return Unexpected(node, "a count of tasks by server, such as {node-1: 2}");
  }
  decltype(Framework::running) running;
  for (std::size_t i = 0; i < node.size(); ++i) {
    const absl::StatusOr<std::int64_t> tasks = ReadInteger(node.value(i));
    if (!tasks.ok()) return Within(node.key(i).text(), tasks.status());
    running.emplace(node.key(i).text(), *tasks);
  }
  return running;
}

absl::StatusOr<Milli> ReadWeight(Node node) {
  if (node.kind() != Kind::kText) return Unexpected(node, "a number");
  return ParseWeight(node.text());
}

absl::StatusOr<std::string> ReadSelector(Node node) {
  if (node.kind() != Kind::kText) return Unexpected(node, "text such as \"zone=a, disk in (ssd)\"");
  return ReadText(node);
}

absl::StatusOr<TopologyRuleKind> ReadRuleKind(Node node) {
  if (node.kind() != Kind::kText) return Unexpected(node, "together, spread, near or apart");
  return ParseRuleKind(node.text());
}

absl::StatusOr<TopologyRule> ReadRule(Node node) {
  static const std::vector<std::string> kKeys = {"rule",        "label",    "group",
                                                 "soft",        "max_skew", "segment_size",
                                                 "min_domains", "selector", "heed_taints"};
  if (node.kind() != Kind::kMapping)
    return Unexpected(node, "a mapping such as {rule: together, label: rack}");
  FAIRFILL_RETURN_IF_ERROR(CheckKeys(node, kKeys));
  FAIRFILL_RETURN_IF_ERROR(Require(node, "rule"));
  FAIRFILL_RETURN_IF_ERROR(RefuseBlanks(node, {"label", "group", "soft", "max_skew", "segment_size",
                                               "min_domains", "selector", "heed_taints"}));
  TopologyRule rule;
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "rule", ReadRuleKind, rule.rule));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "label", ReadText, rule.label));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "group", ReadText, rule.group));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "soft", document::ReadBoolean, rule.soft));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "max_skew", ReadInteger, rule.max_skew));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "segment_size", ReadInteger, rule.segment_size));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "min_domains", ReadInteger, rule.min_domains));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "selector", ReadSelector, rule.selector));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "heed_taints", document::ReadBoolean, rule.heed_taints));
  return rule;
}

absl::Status ReadPlacement(Node node, Framework& framework) {
  FAIRFILL_RETURN_IF_ERROR(ReadList(node, "servers", ReadText, framework.servers));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "selector", ReadSelector, framework.selector));
  FAIRFILL_RETURN_IF_ERROR(ReadList(node, "tolerations", ReadToleration, framework.tolerations));
  FAIRFILL_RETURN_IF_ERROR(ReadList(node, "groups", ReadText, framework.groups));
  FAIRFILL_RETURN_IF_ERROR(ReadList(node, "topology", ReadRule, framework.topology));
  FAIRFILL_RETURN_IF_ERROR(ReadList(node, "prefer", ReadSelector, framework.prefer));
  return ReadField(node, "max_per_server", ReadInteger, framework.max_per_server);
}

absl::Status ReadEvictionTerms(Node node, Framework& framework) {
  FAIRFILL_RETURN_IF_ERROR(
      ReadField(node, "preemptible", document::ReadBoolean, framework.preemptible));
  FAIRFILL_RETURN_IF_ERROR(
      ReadField(node, "may_preempt", document::ReadBoolean, framework.may_preempt));
  FAIRFILL_RETURN_IF_ERROR(
      ReadField(node, "evict_last", document::ReadBoolean, framework.evict_last));
  FAIRFILL_RETURN_IF_ERROR(
      ReadField(node, "repairable", document::ReadBoolean, framework.repairable));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "max_evicting", ReadInteger, framework.max_evicting));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "eviction_budget", ReadText, framework.eviction_budget));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "min_runtime", ReadDuration, framework.min_runtime));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "grace_period", ReadDuration, framework.grace_period));
  return ReadField(node, "lease", ReadDuration, framework.lease);
}

absl::Status ReadJobTerms(Node node, Framework& framework) {
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "queue", ReadText, framework.queue));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "priority", ReadPriority, framework.priority));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "gang", ReadText, framework.gang));
  FAIRFILL_RETURN_IF_ERROR(
      ReadField(node, "expected_runtime", ReadDuration, framework.expected_runtime));
  FAIRFILL_RETURN_IF_ERROR(
      ReadField(node, "remove_when_done", document::ReadBoolean, framework.remove_when_done));
  FAIRFILL_RETURN_IF_ERROR(
      ReadField(node, "evict_whole", document::ReadBoolean, framework.evict_whole));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "endless", document::ReadBoolean, framework.endless));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "max_runtime", ReadDuration, framework.max_runtime));
  return ReadField(node, "running", ReadRunning, framework.running);
}

}  // namespace

absl::StatusOr<Queue> ReadQueueEntry(Node node) {
  static const std::vector<std::string> kKeys = {
      "name",     "weight",   "guarantee",      "limit",    "order",      "max_tasks",
      "max_jobs", "priority", "preempt_within", "selector", "max_runtime"};
  FAIRFILL_RETURN_IF_ERROR(CheckKeys(node, kKeys));
  FAIRFILL_RETURN_IF_ERROR(Require(node, "name"));
  FAIRFILL_RETURN_IF_ERROR(
      RefuseBlanks(node, {"weight", "guarantee", "limit", "order", "max_tasks", "max_jobs",
                          "priority", "preempt_within", "selector", "max_runtime"}));
  Queue queue;
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "name", ReadText, queue.name));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "weight", ReadWeight, queue.weight));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "guarantee", ReadCapacity, queue.guarantee));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "limit", ReadLimit, queue.limit));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "order", ReadOrder, queue.order));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "max_tasks", ReadInteger, queue.max_tasks));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "max_jobs", ReadInteger, queue.max_jobs));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "priority", ReadPriority, queue.priority));
  FAIRFILL_RETURN_IF_ERROR(
      ReadField(node, "preempt_within", ReadPreemptWithin, queue.preempt_within));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "selector", ReadSelector, queue.selector));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "max_runtime", ReadDuration, queue.max_runtime));
  return queue;
}

absl::StatusOr<Window> ReadWindowEntry(Node node) {
  static const std::vector<std::string> kKeys = {"name",     "selector", "servers", "start_time",
                                                 "end_time", "queue",    "reason"};
  FAIRFILL_RETURN_IF_ERROR(CheckKeys(node, kKeys));
  for (const char* key : {"name", "start_time", "end_time"})
    FAIRFILL_RETURN_IF_ERROR(Require(node, key));
  // Without a selector or servers it would empty the whole cluster.
  FAIRFILL_RETURN_IF_ERROR(RefuseBlanks(node, {"selector", "servers", "queue"}));
  Window window;
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "name", ReadText, window.name));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "selector", ReadSelector, window.selector));
  FAIRFILL_RETURN_IF_ERROR(ReadList(node, "servers", ReadText, window.servers));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "start_time", document::ReadTime, window.start_time));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "end_time", document::ReadTime, window.end_time));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "queue", ReadText, window.queue));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "reason", ReadText, window.reason));
  return window;
}

absl::StatusOr<CountedServer> ReadServerEntry(Node node) {
  static const std::vector<std::string> kKeys = {"name",   "count", "capacity", "labels",
                                                 "taints", "state", "devices"};
  FAIRFILL_RETURN_IF_ERROR(CheckKeys(node, kKeys));
  FAIRFILL_RETURN_IF_ERROR(Require(node, "name"));
  // Applying a server replaces it, so a forgotten capacity would empty it.
  FAIRFILL_RETURN_IF_ERROR(Require(node, "capacity"));
  FAIRFILL_RETURN_IF_ERROR(RefuseBlanks(node, {"count", "state"}));
  CountedServer entry;
  Server& server = entry.server;
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "name", ReadText, server.name));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "count", ReadInteger, entry.count));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "capacity", ReadCapacity, server.capacity));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "labels", ReadLabels, server.labels));
  FAIRFILL_RETURN_IF_ERROR(ReadList(node, "taints", ReadTaint, server.taints));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "state", ReadState, server.state));
  FAIRFILL_RETURN_IF_ERROR(ReadList(node, "devices", ReadText, server.devices));
  return entry;
}

absl::StatusOr<Framework> ReadFrameworkEntry(Node node) {
  static const std::vector<std::string> kKeys = {"name",
                                                 "demand",
                                                 "weight",
                                                 "max_tasks",
                                                 "servers",
                                                 "selector",
                                                 "tolerations",
                                                 "max_per_server",
                                                 "min_tasks",
                                                 "preemptible",
                                                 "min_runtime",
                                                 "grace_period",
                                                 "lease",
                                                 "queue",
                                                 "priority",
                                                 "gang",
                                                 "expected_runtime",
                                                 "max_runtime",
                                                 "remove_when_done",
                                                 "evict_whole",
                                                 "may_preempt",
                                                 "evict_last",
                                                 "groups",
                                                 "topology",
                                                 "prefer",
                                                 "repairable",
                                                 "max_evicting",
                                                 "eviction_budget",
                                                 "endless",
                                                 "running"};
  FAIRFILL_RETURN_IF_ERROR(CheckKeys(node, kKeys));
  FAIRFILL_RETURN_IF_ERROR(Require(node, "name"));
  FAIRFILL_RETURN_IF_ERROR(Require(node, "demand"));
  FAIRFILL_RETURN_IF_ERROR(RefuseBlanks(
      node,
      {"weight",          "max_tasks",   "selector",         "max_per_server", "min_tasks",
       "preemptible",     "min_runtime", "grace_period",     "lease",          "queue",
       "priority",        "gang",        "expected_runtime", "max_runtime",    "remove_when_done",
       "evict_whole",     "may_preempt", "evict_last",       "repairable",     "max_evicting",
       "eviction_budget", "endless"}));
  Framework framework;
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "name", ReadText, framework.name));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "demand", ReadDemand, framework.demand));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "weight", ReadWeight, framework.weight));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "max_tasks", ReadInteger, framework.max_tasks));
  FAIRFILL_RETURN_IF_ERROR(ReadField(node, "min_tasks", ReadInteger, framework.min_tasks));
  FAIRFILL_RETURN_IF_ERROR(ReadPlacement(node, framework));
  FAIRFILL_RETURN_IF_ERROR(ReadEvictionTerms(node, framework));
  FAIRFILL_RETURN_IF_ERROR(ReadJobTerms(node, framework));
  return framework;
}

}  // namespace fairfill
