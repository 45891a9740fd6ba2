#pragma once

#include <cstddef>
#include <cstdint>

#include "absl/time/time.h"
#include "fairfill/quantity.h"

// The model's limits. Together they keep every score's terms within 128 bits.
namespace fairfill::limits {

inline constexpr std::size_t kServers = 200'000;
inline constexpr std::size_t kFrameworks = 200'000;
inline constexpr std::int64_t kTasks = 10'000'000;
inline constexpr std::uint64_t kTaskId = std::uint64_t{1} << 53;  // Exact in JSON.
inline constexpr std::size_t kResources = 64;
inline constexpr std::size_t kQueues = 20'000;
inline constexpr std::size_t kQueueDepth = 16;
inline constexpr std::size_t kGangMembers = 1024;
inline constexpr std::size_t kWindows = 1000;
inline constexpr int kDeviceUnits = 64;  // Of one resource on one server.

inline constexpr Milli kQuantity = (Milli{1} << 51) * kMilliPerUnit;  // 2Pi
inline constexpr Milli kWeight = 1'000'000 * kMilliPerUnit;

inline constexpr std::size_t kNameBytes = 253;
inline constexpr std::size_t kLabelBytes = 317;  // Kubernetes' longest key: prefix, slash, name.
inline constexpr std::size_t kReasonBytes = 1024;
inline constexpr std::size_t kLabels = 2048;
inline constexpr std::size_t kTaints = 64;  // Also tolerations.
// Of one framework: its topology rules, its groups and its `prefer`.
inline constexpr std::size_t kTopologyRules = 64;
inline constexpr std::size_t kGroups = 256;
inline constexpr std::size_t kPreferences = 16;
inline constexpr std::size_t kTopologyLevels = 8;  // Labels in SchedulerOptions::topology.
// Each distinct placement rule, and each max_per_server, takes a bit for every server.
inline constexpr std::size_t kRulesTimesServers = 8'000'000'000;
// Each distinct way in which rules divide the servers takes some bytes for every server.
inline constexpr std::size_t kPartitionsTimesServers = 100'000'000;
inline constexpr std::size_t kSelectorBytes = 16'384;
inline constexpr std::size_t kSelectorAlternatives = 256;
inline constexpr std::size_t kListedServerBytes = 2 << 20;

// A step and a gang are never split, so these bound the size of a plan.
inline constexpr std::int64_t kStep = 100'000;
inline constexpr std::int64_t kMinTasks = 100'000;
inline constexpr std::int64_t kGangTasks = 5'120'000;  // The min_tasks of all its members.

inline constexpr std::size_t kReleasedIds = 1'000'000;
inline constexpr std::int64_t kAdoptedTasks = 100'000;  // In one Adopt, or one entry of `running`.
inline constexpr absl::Duration kDuration = absl::Hours(24 * 365);

}  // namespace fairfill::limits
