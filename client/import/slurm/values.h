#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/statusor.h"
#include "client/import/model/warnings.h"
#include "fairfill/model.h"

// The values that sinfo, scontrol and slurm.conf spell alike. An error names no field.
namespace fairfill::importer {

// A number of CPUs, sockets, nodes or megabytes.
absl::StatusOr<std::int64_t> ReadSlurmCount(std::string_view text);

// Slurm's megabyte has 1024 * 1024 bytes.
inline constexpr Milli kSlurmMegabyte = (Milli{1} << 20U) * kMilliPerUnit;

// A node may have many of these, so each is a label of its own.
std::pair<std::string, std::string> PartitionLabel(std::string_view partition);
std::pair<std::string, std::string> FeatureLabel(std::string_view feature);

// Each takes a list with commas, or "(null)".
void AddPartitions(std::string_view list, Server& server);
void AddFeatures(std::string_view list, Server& server);
absl::Status AddGres(std::string_view list, Server& server, Warnings& warnings);

// Both take such as "idle~", "drng*" and "MIXED+DRAIN".
ServerState ReadNodeState(std::string_view state, Warnings& warnings);
bool IsFutureState(std::string_view state);

}  // namespace fairfill::importer
