#pragma once

#include "fairfill/store/v1/records.pb.h"
#include "server/records/record.h"

// The core's types to and from their stored form. Decoding checks only what Replay does not.
namespace fairfill::server {

void Encode(const Server& server, store::v1::Server* out);
void Encode(const Framework& framework, store::v1::Framework* out);
void Encode(const Change& change, store::v1::Change* out);
void Encode(const Receipt& receipt, store::v1::Receipt* out);

absl::StatusOr<Change> Decode(const store::v1::Server& server);
Change Decode(const store::v1::Framework& framework);
absl::StatusOr<Change> Decode(const store::v1::Change& change);
std::shared_ptr<const Receipt> Decode(const store::v1::Receipt& receipt);

// Times far from the present would overflow when subtracted.
constexpr bool IsPlausibleTime(std::int64_t unix_millis) {
  return unix_millis >= 0 && unix_millis < (std::int64_t{1} << 48);
}

}  // namespace fairfill::server
