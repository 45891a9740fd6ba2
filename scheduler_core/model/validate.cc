#include "scheduler_core/model/validate.h"

#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"
#include "base/text.h"
#include "base/time_text.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/selector.h"
#include "scheduler_core/model/taint.h"
#include "scheduler_core/model/topology.h"

namespace fairfill {
namespace {

constexpr std::int64_t kExactInJson = (std::int64_t{1} << 53) - 1;

absl::Status ValidateResources(const std::string& field, const Resources& resources) {
  if (resources.size() > limits::kResources)
    return OverLimit(field, limits::kResources, "resources");
  for (const auto& [name, amount] : resources) {
    if (name.empty()) return InvalidField(field, "", "a resource needs a name");
    FAIRFILL_RETURN_IF_ERROR(ValidateName(field, name));
    if (amount < 0 || amount > limits::kQuantity) {
      return InvalidField(absl::StrCat(field, ".", name), FormatDecimal(amount),
                          "must be from 0 to 2Pi");
    }
  }
  return absl::OkStatus();
}

absl::Status ValidateLabels(const Labels& labels) {
  if (labels.size() > limits::kLabels) return OverLimit("labels", limits::kLabels, "labels");
  for (const auto& [key, value] : labels) {
    if (key.empty()) return InvalidField("labels", "", "a label needs a key");
    FAIRFILL_RETURN_IF_ERROR(ValidateText("labels", key, limits::kLabelBytes));
    FAIRFILL_RETURN_IF_ERROR(ValidateText("labels." + key, value, limits::kLabelBytes));
  }
  return absl::OkStatus();
}

absl::Status ValidateTaints(const char* field, const std::vector<std::string>& items,
                            absl::Status (*validate)(std::string_view)) {
  if (items.size() > limits::kTaints) return OverLimit(field, limits::kTaints, field);
  for (std::size_t i = 0; i < items.size(); ++i) {
    FAIRFILL_RETURN_IF_ERROR(Within(absl::StrCat(field, "[", i, "]"), validate(items[i])));
  }
  return absl::OkStatus();
}

absl::Status ValidateServerChoice(const std::vector<std::string>& servers,
                                  const std::string& selector) {
  std::size_t bytes = 0;
  for (const std::string& name : servers) {
    FAIRFILL_RETURN_IF_ERROR(ValidateName("servers", name));
    bytes += name.size() + 3;  // So that short names are not free.
  }
  if (bytes > limits::kListedServerBytes) {
    return OverLimit("servers", limits::kListedServerBytes, "bytes of names; use a selector");
  }
  return Within("selector", Selector::Parse(selector).status());
}

// The last year is that of a protobuf Timestamp.
absl::Status ValidateTime(const char* field, absl::Time time) {
  constexpr std::int64_t kYear10000 = 253'402'300'800;
  if (time < absl::UnixEpoch() || time >= absl::FromUnixSeconds(kYear10000))
    return InvalidField(field, FormatUtc(time), "must be in the years from 1970 to 9999");
  if (absl::FromUnixMillis(absl::ToUnixMillis(time)) != time)
    return InvalidField(field, FormatUtc(time), "must be whole milliseconds");
  return absl::OkStatus();
}

absl::Status ValidatePlacement(const Framework& framework) {
  FAIRFILL_RETURN_IF_ERROR(ValidateServerChoice(framework.servers, framework.selector));
  FAIRFILL_RETURN_IF_ERROR(
      ValidateTaints("tolerations", framework.tolerations, ValidateToleration));
  return ValidateRange("max_per_server", framework.max_per_server.value_or(1), 1, limits::kTasks);
}

absl::Status ValidateWeight(Milli weight) {
  if (weight > 0 && weight <= limits::kWeight) return absl::OkStatus();
  return InvalidField("weight", FormatDecimal(weight),
                      "must be from 0.001 to " + FormatDecimal(limits::kWeight));
}

absl::Status ValidateDevices(const Server& server) {
  if (server.devices.size() > limits::kResources)
    return OverLimit("devices", limits::kResources, "resources");
  for (const std::string& name : server.devices) {
    FAIRFILL_RETURN_IF_ERROR(ValidateName("devices", name));
    if (std::count(server.devices.begin(), server.devices.end(), name) > 1)
      return InvalidField("devices", name, "is listed twice");
    const auto capacity = server.capacity.find(name);
    if (capacity == server.capacity.end()) continue;
    if (capacity->second % kMilliPerUnit != 0 ||
        capacity->second > limits::kDeviceUnits * kMilliPerUnit) {
      return InvalidField(absl::StrCat("capacity.", name), FormatDecimal(capacity->second),
                          absl::StrCat("must be a whole number of units, at most ",
                                       limits::kDeviceUnits, ", since `devices` lists it"));
    }
  }
  return absl::OkStatus();
}

absl::Status ValidateJob(const Framework& framework) {
  if (!framework.queue.empty())
    FAIRFILL_RETURN_IF_ERROR(ValidateQueueName("queue", framework.queue));
  if (!framework.gang.empty()) FAIRFILL_RETURN_IF_ERROR(ValidateName("gang", framework.gang));
  for (const auto& [server, tasks] : framework.running) {
    FAIRFILL_RETURN_IF_ERROR(ValidateName("running", server));
    FAIRFILL_RETURN_IF_ERROR(ValidateRange("running." + server, tasks, 0, limits::kAdoptedTasks));
  }
  FAIRFILL_RETURN_IF_ERROR(
      ValidateRange("max_evicting", framework.max_evicting.value_or(0), 0, limits::kTasks));
  if (framework.endless && framework.expected_runtime != absl::ZeroDuration())
    return InvalidField("endless", "true", "cannot be given with expected_runtime");
  FAIRFILL_RETURN_IF_ERROR(ValidateDuration("max_runtime", framework.max_runtime));
  return ValidateDuration("expected_runtime", framework.expected_runtime);
}

template <typename Item>
absl::Status ValidateList(const char* field, const std::vector<Item>& items, std::size_t limit,
                          absl::Status (*validate)(const Item&)) {
  if (items.size() > limit) return OverLimit(field, limit, field);
  absl::flat_hash_set<std::string_view> names;
  for (std::size_t i = 0; i < items.size(); ++i) {
    absl::Status status = validate(items[i]);
    if (status.ok() && !names.insert(items[i].name).second) {
      status = Error(absl::StatusCode::kInvalidArgument, {"DUPLICATE_NAME", "name", items[i].name},
                     "used twice");
    }
    if (!status.ok()) return Within(absl::StrCat(field, "[", i, "]"), status);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ValidateRange(std::string_view field, std::int64_t value, std::int64_t least,
                           std::int64_t most) {
  if (value >= least && value <= most) return absl::OkStatus();
  return InvalidField(field, absl::StrCat(value),
                      absl::StrCat("must be from ", least, " to ", most));
}

absl::Status ValidateText(std::string_view field, std::string_view text, std::size_t max_bytes) {
  if (text.size() > max_bytes) return OverLimit(field, max_bytes, "bytes");
  if (!IsPlainText(text)) {
    return InvalidField(field, text, "must be UTF-8 without control characters");
  }
  if (text.starts_with(' ') || text.ends_with(' ')) {
    return InvalidField(field, text, "must not begin or end with a space");
  }
  return absl::OkStatus();
}

absl::Status ValidateDuration(std::string_view field, absl::Duration duration) {
  if (duration < absl::ZeroDuration() || duration > limits::kDuration) {
    return InvalidField(field, absl::FormatDuration(duration),
                        "must be from 0s to " + absl::FormatDuration(limits::kDuration));
  }
  if (duration % absl::Milliseconds(1) != absl::ZeroDuration()) {
    return InvalidField(field, absl::FormatDuration(duration), "must be whole milliseconds");
  }
  return absl::OkStatus();
}

absl::Status ValidateName(std::string_view field, std::string_view name) {
  if (name.empty()) return InvalidField(field, "", "must not be empty");
  return ValidateText(field, name, limits::kNameBytes);
}

absl::Status ValidateMaxTasks(std::optional<std::int64_t> max_tasks) {
  return ValidateRange("max_tasks", max_tasks.value_or(0), 0, kExactInJson);
}

absl::Status ValidateQueueName(std::string_view field, std::string_view path) {
  FAIRFILL_RETURN_IF_ERROR(ValidateName(field, path));
  const std::vector<absl::string_view> parts =
      absl::StrSplit(absl::string_view(path.data(), path.size()), '/');
  if (parts.size() > limits::kQueueDepth) return OverLimit(field, limits::kQueueDepth, "levels");
  for (const absl::string_view part : parts) {
    if (part.empty()) return InvalidField(field, path, "no part of a path may be empty");
    if (part.front() == ' ' || part.back() == ' ')
      return InvalidField(field, path, "no part of a path may begin or end with a space");
  }
  return absl::OkStatus();
}

absl::Status Validate(const Queue& queue) {
  FAIRFILL_RETURN_IF_ERROR(ValidateQueueName("name", queue.name));
  FAIRFILL_RETURN_IF_ERROR(ValidateWeight(queue.weight));
  FAIRFILL_RETURN_IF_ERROR(ValidateResources("guarantee", queue.guarantee));
  FAIRFILL_RETURN_IF_ERROR(ValidateResources("limit", queue.limit));
  FAIRFILL_RETURN_IF_ERROR(ValidateMaxTasks(queue.max_tasks));
  FAIRFILL_RETURN_IF_ERROR(ValidateRange("max_jobs", queue.max_jobs.value_or(0), 0, kExactInJson));
  FAIRFILL_RETURN_IF_ERROR(Within("selector", Selector::Parse(queue.selector).status()));
  FAIRFILL_RETURN_IF_ERROR(ValidateDuration("max_runtime", queue.max_runtime));
  if (!queue.managed_by.empty())
    FAIRFILL_RETURN_IF_ERROR(ValidateName("managed_by", queue.managed_by));
  for (const auto& [name, amount] : queue.guarantee) {
    const auto limit = queue.limit.find(name);
    if (limit == queue.limit.end() || amount <= limit->second) continue;
    return InvalidField(
        "guarantee." + name, FormatQuantity(name, amount),
        "must not exceed the limit, which is " + FormatQuantity(name, limit->second));
  }
  return absl::OkStatus();
}

absl::Status Validate(const Server& server) {
  FAIRFILL_RETURN_IF_ERROR(ValidateName("name", server.name));
  FAIRFILL_RETURN_IF_ERROR(ValidateResources("capacity", server.capacity));
  FAIRFILL_RETURN_IF_ERROR(ValidateDevices(server));
  FAIRFILL_RETURN_IF_ERROR(ValidateLabels(server.labels));
  return ValidateTaints("taints", server.taints, ValidateTaint);
}

absl::Status Validate(const Framework& framework) {
  FAIRFILL_RETURN_IF_ERROR(ValidateName("name", framework.name));
  FAIRFILL_RETURN_IF_ERROR(ValidateResources("demand", framework.demand));
  if (std::all_of(framework.demand.begin(), framework.demand.end(),
                  [](const auto& entry) { return entry.second == 0; })) {
    return InvalidField("demand", "", "a task must need some of at least one resource");
  }
  FAIRFILL_RETURN_IF_ERROR(ValidateWeight(framework.weight));
  FAIRFILL_RETURN_IF_ERROR(ValidateJob(framework));
  FAIRFILL_RETURN_IF_ERROR(ValidateMaxTasks(framework.max_tasks));
  FAIRFILL_RETURN_IF_ERROR(ValidatePlacement(framework));
  FAIRFILL_RETURN_IF_ERROR(ValidateRange("min_tasks", framework.min_tasks, 0, limits::kMinTasks));
  FAIRFILL_RETURN_IF_ERROR(ValidateTopology(framework));
  FAIRFILL_RETURN_IF_ERROR(ValidateDuration("min_runtime", framework.min_runtime));
  FAIRFILL_RETURN_IF_ERROR(ValidateDuration("grace_period", framework.grace_period));
  return ValidateDuration("lease", framework.lease);
}

absl::Status Validate(const Window& window) {
  FAIRFILL_RETURN_IF_ERROR(ValidateName("name", window.name));
  FAIRFILL_RETURN_IF_ERROR(ValidateServerChoice(window.servers, window.selector));
  if (!window.queue.empty()) FAIRFILL_RETURN_IF_ERROR(ValidateQueueName("queue", window.queue));
  FAIRFILL_RETURN_IF_ERROR(ValidateText("reason", window.reason, limits::kReasonBytes));
  FAIRFILL_RETURN_IF_ERROR(ValidateTime("start_time", window.start_time));
  FAIRFILL_RETURN_IF_ERROR(ValidateTime("end_time", window.end_time));
  if (window.end_time > window.start_time) return absl::OkStatus();
  return InvalidField("end_time", FormatUtc(window.end_time),
                      "must be after start_time, which is " + FormatUtc(window.start_time));
}

absl::Status ValidateAsApplied(const Framework& framework) {
  FAIRFILL_RETURN_IF_ERROR(Validate(framework));
  const std::int64_t max_tasks = framework.max_tasks.value_or(0);
  if (max_tasks == 0 || framework.min_tasks <= max_tasks) return absl::OkStatus();
  return InvalidField("min_tasks", absl::StrCat(framework.min_tasks),
                      absl::StrCat("must not exceed max_tasks, which is ", max_tasks));
}

absl::Status Validate(const ClusterSpec& spec) {
  FAIRFILL_RETURN_IF_ERROR(ValidateList("queues", spec.queues, limits::kQueues, Validate));
  FAIRFILL_RETURN_IF_ERROR(ValidateList("servers", spec.servers, limits::kServers, Validate));
  FAIRFILL_RETURN_IF_ERROR(ValidateList("windows", spec.windows, limits::kWindows, Validate));
  FAIRFILL_RETURN_IF_ERROR(
      ValidateList("frameworks", spec.frameworks, limits::kFrameworks, ValidateAsApplied));
  return absl::OkStatus();
}

}  // namespace fairfill
