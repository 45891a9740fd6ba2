#include "client/import/model/inventory.h"

#include <utility>

#include "base/errors.h"
#include "base/text.h"
#include "cluster_file/read.h"
#include "scheduler_core/model/limits.h"
#include "scheduler_core/model/validate.h"

namespace fairfill::importer {
namespace {

// With their framing, these fit the largest request that the service takes.
constexpr std::size_t kMostValues = 2'500'000;
constexpr std::size_t kMostMebibytes = 48;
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
  if (spec_.servers.empty() && spec_.frameworks.empty()) {
    return InvalidField("", "", "the input holds no server and no framework");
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
