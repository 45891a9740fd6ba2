#pragma once

#include "absl/container/flat_hash_map.h"
#include "fairfill/store/v1/records.pb.h"
#include "server/records/record.h"

// The core's types to and from their stored form. Decoding checks only what Replay does not.
namespace fairfill::server {

using Names = google::protobuf::RepeatedPtrField<std::string>;

// Gives each name a position in a message's `names`.
class NameTable {
 public:
  explicit NameTable(Names* names) : names_(names) {}

  std::uint32_t PositionOf(const std::string& name) {
    if (const auto found = positions_.find(name); found != positions_.end()) return found->second;
    *names_->Add() = name;
    return positions_[*names_->rbegin()] = names_->size() - 1;
  }

 private:
  Names* names_;
  absl::flat_hash_map<std::string_view, std::uint32_t> positions_;
};

void Encode(const Queue& queue, store::v1::Queue* out);
void Encode(const Server& server, store::v1::Server* out);
void Encode(const Framework& framework, store::v1::Framework* out);
void Encode(const Change& change, NameTable& names, store::v1::Change* out);
void Encode(const StoredReply& reply, store::v1::Receipt* out);

absl::StatusOr<Change> Decode(const store::v1::Queue& queue);
absl::StatusOr<Change> Decode(const store::v1::Server& server);
absl::StatusOr<Change> Decode(const store::v1::Framework& framework);
absl::StatusOr<Change> Decode(const store::v1::Change& change, const Names& names);
std::shared_ptr<const StoredReply> Decode(const store::v1::Receipt& reply);

// Times far from the present would overflow when subtracted.
constexpr bool IsPlausibleTime(std::int64_t unix_millis) {
  return unix_millis >= 0 && unix_millis < (std::int64_t{1} << 48);
}

}  // namespace fairfill::server
