#pragma once

#include <string>
#include <string_view>

#include "absl/status/statusor.h"

// A backup file is the line "fairfill backup FORMAT BYTES CRC32", and then a snapshot.
namespace fairfill::server {

inline constexpr std::size_t kLargestBackupBytes = std::size_t{512} << 20U;

// It states the oldest format that can hold the snapshot, whatever the store's own.
std::string BackupHeader(std::string_view snapshot);

// The snapshot within a backup file, once its header has been checked.
absl::StatusOr<std::string_view> SnapshotInBackup(std::string_view file);

}  // namespace fairfill::server
