#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "base/time_text.h"
#include "cluster_file/cluster_file.h"
#include "cluster_file/entries.h"
#include "cluster_file/quantity_text.h"
#include "scheduler_core/model/topology.h"

namespace fairfill {
namespace {

// The same in YAML and JSON. A valid spec holds no other character that either must escape.
std::string Quoted(const std::string& text) {
  return absl::StrCat("\"",
                      absl::StrReplaceAll(text, {{"\\", "\\\\"},
                                                 {"\"", "\\\""},
                                                 {"\t", "\\t"},
                                                 {"\n", "\\n"},
                                                 {"\r", "\\r"},
                                                 {"\uFFFE", "\\uFFFE"},
                                                 {"\uFFFF", "\\uFFFF"}}),
                      "\"");
}

// Whether every YAML reader, of version 1.1 too, takes this for text without quotes.
bool IsPlainWord(const std::string& text) {
  constexpr std::array<std::string_view, 9> kReserved = {"null", "true", "false", "yes", "no",
                                                         "on",   "off",  "y",     "n"};
  const auto is_safe = [](char c) {
    return absl::ascii_isalnum(c) || c == '-' || c == '_' || c == '.' || c == '/';
  };
  return !text.empty() && absl::ascii_isalpha(text[0]) &&
         std::all_of(text.begin(), text.end(), is_safe) &&
         std::find(kReserved.begin(), kReserved.end(), absl::AsciiStrToLower(text)) ==
             kReserved.end();
}

// A mapping on one line, which YAML and JSON write alike but for quotes.
class Mapping {
 public:
  explicit Mapping(ClusterFileFormat format) : format_(format) {}

  void AddLiteral(const std::string& key, const std::string& literal) {
    absl::StrAppend(&entries_, entries_.empty() ? "" : ", ", Text(key), ": ", literal);
  }

  void AddText(const std::string& key, const std::string& text) { AddLiteral(key, Text(text)); }

  void AddInteger(const std::string& key, std::optional<std::int64_t> number) {
    if (number) AddLiteral(key, absl::StrCat(*number));
  }

  void AddWeight(Milli weight) {
    if (weight != kMilliPerUnit) AddLiteral("weight", FormatDecimal(weight));
  }

  void AddDuration(const std::string& key, absl::Duration duration) {
    if (duration != absl::ZeroDuration()) AddMeasure(key, absl::FormatDuration(duration));
  }

  void AddList(const std::string& key, const std::vector<std::string>& items) {
    if (items.empty()) return;
    const auto append = [this](std::string* out, const std::string& item) { *out += Text(item); };
    AddLiteral(key, absl::StrCat("[", absl::StrJoin(items, ", ", append), "]"));
  }

  void AddResources(const std::string& key, const Resources& resources, bool with_zeros = false) {
    Mapping amounts(format_);
    for (const auto& [name, amount] : resources) {
      if (amount != 0 || with_zeros) amounts.AddMeasure(name, QuantityText(name, amount));
    }
    AddLiteral(key, amounts.Finish());
  }

  std::string Finish() const { return absl::StrCat("{", entries_, "}"); }

 private:
  bool yaml() const { return format_ == ClusterFileFormat::kYaml; }

  std::string Text(const std::string& text) const {
    return yaml() && IsPlainWord(text) ? text : Quoted(text);
  }

  // A number that may have a unit.
  void AddMeasure(const std::string& key, const std::string& measure) {
    AddLiteral(key, yaml() ? measure : Quoted(measure));
  }

  ClusterFileFormat format_;
  std::string entries_;
};

std::string FormatEntry(const Queue& queue, ClusterFileFormat format) {
  Mapping entry(format);
  entry.AddText("name", queue.name);
  entry.AddWeight(queue.weight);
  if (queue.priority != 0) entry.AddInteger("priority", queue.priority);
  if (!queue.guarantee.empty()) entry.AddResources("guarantee", queue.guarantee);
  if (!queue.limit.empty()) entry.AddResources("limit", queue.limit, /*with_zeros=*/true);
  if (queue.order != QueueOrder::kFair) {
    entry.AddText("order", std::string(kQueueOrderWords[static_cast<std::size_t>(queue.order)]));
  }
  if (queue.preempt_within != PreemptWithin::kShare) {
    entry.AddText("preempt_within",
                  std::string(kPreemptWithinWords[static_cast<std::size_t>(queue.preempt_within)]));
  }
  entry.AddInteger("max_tasks", queue.max_tasks);
  entry.AddInteger("max_jobs", queue.max_jobs);
  if (!queue.selector.empty()) entry.AddText("selector", queue.selector);
  entry.AddDuration("max_runtime", queue.max_runtime);
  return entry.Finish();
}

std::string FormatEntry(const Window& window, ClusterFileFormat format) {
  Mapping entry(format);
  entry.AddText("name", window.name);
  if (!window.selector.empty()) entry.AddText("selector", window.selector);
  entry.AddList("servers", window.servers);
  entry.AddText("start_time", FormatUtc(window.start_time));
  entry.AddText("end_time", FormatUtc(window.end_time));
  if (!window.queue.empty()) entry.AddText("queue", window.queue);
  if (!window.reason.empty()) entry.AddText("reason", window.reason);
  return entry.Finish();
}

std::string FormatEntry(const Server& server, ClusterFileFormat format) {
  Mapping entry(format);
  entry.AddText("name", server.name);
  entry.AddResources("capacity", server.capacity);
  entry.AddList("devices", server.devices);
  if (!server.labels.empty()) {
    Mapping labels(format);
    for (const auto& [key, value] : server.labels) labels.AddText(key, value);
    entry.AddLiteral("labels", labels.Finish());
  }
  entry.AddList("taints", server.taints);
  if (server.state) {
    entry.AddText("state", std::string(kServerStateWords[static_cast<std::size_t>(*server.state)]));
  }
  return entry.Finish();
}

std::string FormatRule(const TopologyRule& rule, ClusterFileFormat format) {
  Mapping entry(format);
  entry.AddText("rule", std::string(NameOf(rule.rule)));
  if (!rule.label.empty()) entry.AddText("label", rule.label);
  if (!rule.group.empty()) entry.AddText("group", rule.group);
  if (rule.soft) entry.AddLiteral("soft", "true");
  if (rule.max_skew != 0) entry.AddInteger("max_skew", rule.max_skew);
  if (rule.segment_size != 0) entry.AddInteger("segment_size", rule.segment_size);
  if (rule.min_domains != 0) entry.AddInteger("min_domains", rule.min_domains);
  if (rule.selector) entry.AddText("selector", *rule.selector);
  if (rule.heed_taints) entry.AddLiteral("heed_taints", "true");
  return entry.Finish();
}

void AddTopologyKeys(const Framework& framework, ClusterFileFormat format, Mapping& entry) {
  entry.AddList("groups", framework.groups);
  if (!framework.topology.empty()) {
    const auto append = [format](std::string* out, const TopologyRule& rule) {
      *out += FormatRule(rule, format);
    };
    entry.AddLiteral("topology",
                     absl::StrCat("[", absl::StrJoin(framework.topology, ", ", append), "]"));
  }
  entry.AddList("prefer", framework.prefer);
}

// Completions can take max_tasks below min_tasks, which a file may not do.
std::int64_t MinTasksInFile(const Framework& framework) {
  const std::int64_t max_tasks = framework.max_tasks.value_or(0);
  return max_tasks > 0 ? std::min(framework.min_tasks, max_tasks) : framework.min_tasks;
}

std::string FormatEntry(const Framework& framework, ClusterFileFormat format) {
  Mapping entry(format);
  entry.AddText("name", framework.name);
  if (!framework.queue.empty()) entry.AddText("queue", framework.queue);
  entry.AddResources("demand", framework.demand);
  entry.AddWeight(framework.weight);
  if (framework.priority != 0) entry.AddInteger("priority", framework.priority);
  entry.AddInteger("max_tasks", framework.max_tasks);
  if (framework.min_tasks != 0) entry.AddInteger("min_tasks", MinTasksInFile(framework));
  if (!framework.gang.empty()) entry.AddText("gang", framework.gang);
  entry.AddList("servers", framework.servers);
  if (!framework.selector.empty()) entry.AddText("selector", framework.selector);
  entry.AddList("tolerations", framework.tolerations);
  entry.AddInteger("max_per_server", framework.max_per_server);
  AddTopologyKeys(framework, format, entry);
  if (!framework.preemptible) entry.AddLiteral("preemptible", "false");
  entry.AddDuration("min_runtime", framework.min_runtime);
  entry.AddDuration("grace_period", framework.grace_period);
  entry.AddDuration("lease", framework.lease);
  entry.AddDuration("expected_runtime", framework.expected_runtime);
  entry.AddDuration("max_runtime", framework.max_runtime);
  if (framework.remove_when_done) entry.AddLiteral("remove_when_done", "true");
  if (framework.evict_whole) entry.AddLiteral("evict_whole", "true");
  if (!framework.may_preempt) entry.AddLiteral("may_preempt", "false");
  if (framework.evict_last) entry.AddLiteral("evict_last", "true");
  if (!framework.repairable) entry.AddLiteral("repairable", "false");
  entry.AddInteger("max_evicting", framework.max_evicting);
  if (!framework.eviction_budget.empty())
    entry.AddText("eviction_budget", framework.eviction_budget);
  if (framework.endless) entry.AddLiteral("endless", "true");
  if (!framework.running.empty()) {
    Mapping running(format);
    for (const auto& [server, tasks] : framework.running) running.AddInteger(server, tasks);
    entry.AddLiteral("running", running.Finish());
  }
  return entry.Finish();
}

// One item to a line, so that files compare and search well.
template <typename Item>
std::string FormatList(const std::vector<Item>& items, ClusterFileFormat format) {
  if (items.empty()) return " []";
  const auto append = [format](std::string* out, const Item& item) {
    *out += FormatEntry(item, format);
  };
  if (format == ClusterFileFormat::kYaml) return "\n  - " + absl::StrJoin(items, "\n  - ", append);
  return absl::StrCat(" [\n    ", absl::StrJoin(items, ",\n    ", append), "\n  ]");
}

}  // namespace

std::string FormatClusterFile(const ClusterSpec& spec, ClusterFileFormat format) {
  const bool yaml = format == ClusterFileFormat::kYaml;
  std::vector<std::string> lists;
  const auto add = [&](const std::string& key, const auto& items) {
    lists.push_back(absl::StrCat(yaml ? key : Quoted(key), ":", FormatList(items, format)));
  };
  // Left out if empty, so that a release without queues can read the file.
  if (!spec.queues.empty()) add("queues", spec.queues);
  add("servers", spec.servers);
  if (!spec.windows.empty()) add("windows", spec.windows);
  add("frameworks", spec.frameworks);
  if (yaml) return absl::StrJoin(lists, "\n") + "\n";
  return absl::StrCat("{\n  ", absl::StrJoin(lists, ",\n  "), "\n}\n");
}

}  // namespace fairfill
