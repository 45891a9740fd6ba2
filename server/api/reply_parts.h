#pragma once

#include "fairfill/v1/scheduler.pb.h"
#include "server/pipeline/write.h"

// Encodes the answer to a write so that no reply passes what a default gRPC client accepts. A step
// of a plan is never cut, so its lists can be longer than that. They then go out in parts:
// evictions first, since their room is what the placements take, and reservations last.
namespace fairfill::server {

inline constexpr std::size_t kLargestReplyBytes = std::size_t{4} << 20U;

// The further parts of these two are Allocate's replies.
EncodedReply EncodeInParts(const Plan& plan, v1::ApplyResponse& whole);
EncodedReply EncodeInParts(const Plan& plan, v1::ReleaseResponse& whole);

EncodedReply EncodeInParts(const Plan& plan, v1::AllocateResponse& whole);
EncodedReply EncodeInParts(const Plan& plan, v1::ReallocateResponse& whole);
EncodedReply EncodeInParts(const Plan& plan, v1::DrainResponse& whole);

// The others always fit.
inline EncodedReply EncodeInParts(const Plan& /*plan*/, const google::protobuf::Message& whole) {
  return whole.SerializeAsString();
}

}  // namespace fairfill::server
