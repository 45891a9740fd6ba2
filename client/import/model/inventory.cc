#include "client/import/model/inventory.h"

#include <algorithm>
#include <utility>

#include "base/errors.h"
#include "base/text.h"
#include "cluster_file/read.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"

namespace fairfill::importer {
namespace {

// With their framing, these fit the largest request that the service takes.
constexpr std::size_t kValuesInOneApply = 2'500'000;
constexpr std::size_t kMebibytesInOneApply = 48;
// With their keys and quotes, these fit a cluster file.
constexpr std::size_t kMostValues = 6'000'000;
constexpr std::size_t kMostMebibytes = 96;
constexpr std::size_t kLongestAmount = 20;

absl::Status Claim(const std::string& name, const std::string& origin,
                   std::map<std::string, std::string>& origins) {
  const auto [first, fresh] = origins.try_emplace(name, origin);
  if (fresh) return absl::OkStatus();
  return Error(absl::StatusCode::kInvalidArgument, {"DUPLICATE_NAME", "name", name},
               "used twice, first at " + first->second);
}

void DropZeros(Resources& resources) {
  std::erase_if(resources, [](const auto& entry) { return entry.second == 0; });
}

}  // namespace

std::string OriginOf(std::string_view file_name, std::size_t line) {
  return Printable(file_name) + ":" + std::to_string(line);
}

absl::Status AtOrigin(const std::string& origin, const absl::Status& status) {
  if (status.ok()) return status;
  return WithDetail({status.code(), origin + ": " + std::string(status.message())},
                    DetailOf(status));
}

absl::Status NoKnownFormat(std::string_view value, std::string_view cause) {
  return Error(absl::StatusCode::kInvalidArgument, {kNoKnownFormat, "", std::string(value)}, cause);
}

absl::Status Inventory::Add(Server server, const std::string& origin) {
  if (spec_.servers.size() == limits::kServers) return OverLimit("", limits::kServers, "servers");
  DropZeros(server.capacity);
  FAIRFILL_RETURN_IF_ERROR(Validate(server));
  FAIRFILL_RETURN_IF_ERROR(Claim(server.name, origin, server_origins_));
  FAIRFILL_RETURN_IF_ERROR(
      CountAgainstLimits(server.name, server.capacity, ExpandedSizeOf(server)));
  spec_.servers.push_back(std::move(server));
  return absl::OkStatus();
}

absl::Status Inventory::Add(Framework framework, const std::string& origin) {
  if (spec_.frameworks.size() == limits::kFrameworks) {
    return OverLimit("", limits::kFrameworks, "frameworks");
  }
  DropZeros(framework.demand);
  FAIRFILL_RETURN_IF_ERROR(ValidateAsApplied(framework));
  FAIRFILL_RETURN_IF_ERROR(Claim(framework.name, origin, framework_origins_));
  FAIRFILL_RETURN_IF_ERROR(
      CountAgainstLimits(framework.name, framework.demand, ExpandedSizeOf(framework)));
  spec_.frameworks.push_back(std::move(framework));
  return absl::OkStatus();
}

absl::Status Inventory::Add(Queue queue, const std::string& origin) {
  FAIRFILL_RETURN_IF_ERROR(Validate(queue));
  FAIRFILL_RETURN_IF_ERROR(Claim(queue.name, origin, queue_origins_));
  if (spec_.queues.size() == limits::kQueues) return OverLimit("", limits::kQueues, "queues");
  spec_.queues.push_back(std::move(queue));
  return absl::OkStatus();
}

void Inventory::NeedQueue(const std::string& name) {
  if (!name.empty()) guarantees_.try_emplace(name);
}

void Inventory::AddGuarantee(const std::string& queue, const Resources& demand,
                             std::int64_t tasks) {
  for (const auto& [resource, amount] : demand) {
    Milli& sum = guarantees_[queue][resource];
    sum = static_cast<Milli>(
        std::min<MilliTotal>(sum + MilliTotal{amount} * tasks, limits::kQuantity));
  }
}

bool Inventory::ClaimResource(const std::string& name) {
  if (resources_.size() < limits::kResources) resources_.insert(name);
  return resources_.contains(name);
}

absl::Status Inventory::CountAgainstLimits(const std::string& name, const Resources& resources,
                                           document::ExpandedSize expanded) {
  for (const auto& [resource, amount] : resources) resources_.insert(resource);
  if (resources_.size() > limits::kResources) {
    return OverLimit("", limits::kResources, "resources in the cluster");
  }
  expanded_.values += expanded.values + 2;
  expanded_.bytes += expanded.bytes + name.size() + kLongestAmount * resources.size();
  if (expanded_.values > kMostValues) return OverLimit("", kMostValues, "values in the result");
  if (expanded_.bytes > kMostMebibytes << 20U) {
    return OverLimit("", kMostMebibytes, "MiB of text in the result");
  }
  return absl::OkStatus();
}

absl::StatusOr<ClusterSpec> Inventory::Finish(Warnings& warnings) && {
  if (spec_.servers.empty() && spec_.frameworks.empty() && spec_.queues.empty()) {
    return InvalidField("", "", "the input holds no server and no framework");
  }
  for (auto& [name, guarantee] : guarantees_) {
    if (queue_origins_.contains(name)) continue;
    DropZeros(guarantee);
    FAIRFILL_RETURN_IF_ERROR(Add(Queue{.name = name, .guarantee = std::move(guarantee)}, ""));
  }
  if (expanded_.values > kValuesInOneApply || expanded_.bytes > kMebibytesInOneApply << 20U) {
    warnings.Add("the result is too large for one `apply`, so import and apply it in parts",
                 std::to_string(expanded_.values) + " values");
  }
  // Most often two formats have two names for one thing.
  for (const Server& server : spec_.servers) {
    for (const auto& [resource, amount] : server.capacity) resources_.erase(resource);
  }
  for (const std::string& resource : resources_) {
    if (!spec_.servers.empty()) warnings.Add("tasks need resources that no server has", resource);
  }
  return std::move(spec_);
}

}  // namespace fairfill::importer
