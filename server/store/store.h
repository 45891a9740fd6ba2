#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace fairfill::server {

// The version of a store or a backup. A release refuses one that is newer than its own newest. A
// store begins in the oldest, and stays there until an entry needs more, so that an earlier release
// can open it, or run beside this one, for as long as no new feature is used.
using Format = int;
inline constexpr Format kOldestFormat = 1;
inline constexpr Format kNewestFormat = 3;

// An entry's place in the log. The first is 1, and there are no gaps.
using Position = std::uint64_t;

// A durable log of opaque entries, and a snapshot that stands for all entries up to some position.
class StoreReader {
 public:
  using Visitor = std::function<absl::Status(Position, std::string_view)>;

  virtual ~StoreReader() = default;

  // Visits the snapshot if there is one, and then every entry that is kept, in order. Some may be
  // older than the snapshot. Damage is reported as DATA_LOSS.
  virtual absl::Status Load(const Visitor& snapshot, const Visitor& entry) = 0;
};

// One thread may append while another saves a snapshot.
class Store : public StoreReader {
 public:
  // On success the entry is durable. After an error it may or may not be, or become, so: call Seal
  // before appending again. If the store's format is older than the one that the entry needs, the
  // same commit raises it. It is never lowered.
  virtual absl::Status Append(Position position, std::string_view entry, Format needed) = 0;

  // Settles a failed Append for good. Returns what `position` durably holds from now on: the entry
  // that was appended after all, or else `filler`.
  virtual absl::StatusOr<std::string> Seal(Position position, std::string_view filler) = 0;

  // Replaces the snapshot atomically, and then drops the entries before `keep_from`. It needs no
  // newer format than the entries that it stands for did.
  virtual absl::Status SaveSnapshot(Position position, std::string_view snapshot,
                                    Position keep_from) = 0;

  // How large a filler may be padded, to find out whether there is room again.
  virtual std::size_t largest_probe_bytes() const { return std::size_t{4} << 20U; }

  // Fails if another process may have become the writer.
  virtual absl::Status ConfirmWriter() { return absl::OkStatus(); }
};

// Reads the format that a store states as decimal text. Fails if this release cannot read it.
absl::StatusOr<Format> ParseFormat(const std::string& text);

// Tells the operator that earlier releases can no longer open the store.
void LogFormatRaised(Format format);

// CRC-32, for telling damaged bytes from good ones.
std::uint32_t Checksum(std::string_view bytes);

}  // namespace fairfill::server
