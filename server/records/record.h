#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "fairfill/plan.h"
#include "server/store/store.h"

namespace fairfill::server {

// Counts the writes that changed something.
using Revision = std::uint64_t;

// The answer to a write with a request id, kept for its retries.
struct StoredReply {
  std::string caller;
  std::string request_id;
  std::string fingerprint;
  absl::Time time;
  std::string response;  // Encoded.
};

// One write, as the log holds it.
struct Record {
  Revision revision = 0;
  Plan plan;  // Only its time and changes are stored.
  std::shared_ptr<const StoredReply> stored_reply;
  std::string replacement;  // For a restore or a clock step: a snapshot of the new state.
};

// The writes of one commit.
using Entry = std::vector<std::shared_ptr<const Record>>;

struct EncodedEntry {
  std::string bytes;
  Format format = kOldestFormat;  // The oldest that can hold it.
};

void AppendEncoded(const Record& record, EncodedEntry& entry);
std::string EncodeEmptyEntry(std::size_t padding_bytes);
absl::StatusOr<Entry> DecodeEntry(std::string_view bytes);

}  // namespace fairfill::server
