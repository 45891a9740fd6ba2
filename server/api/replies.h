#pragma once

#include "fairfill/v1/scheduler.pb.h"
#include "server/pipeline/write.h"

// The answers to writes, but for their revision. What a plan grants, evicts and reserves is listed
// whole, for EncodeInParts to split; the other lists are cut short here.
namespace fairfill::server {

template <typename Item>
using List = google::protobuf::RepeatedPtrField<Item>;

void Describe(const Outcome& outcome, v1::ApplyResponse& out);
void Describe(const Outcome& outcome, v1::RemoveServerResponse& out);
void Describe(const Outcome& outcome, v1::RemoveFrameworkResponse& out);
void Describe(const Outcome& outcome, v1::AdoptResponse& out);
void Describe(const Outcome& outcome, v1::AllocateResponse& out);
void Describe(const Outcome& outcome, v1::ReleaseResponse& out);
void Describe(const Outcome& outcome, v1::ReallocateResponse& out);
void Describe(const Outcome& outcome, v1::DrainResponse& out);
void Describe(const Outcome& outcome, v1::HeartbeatResponse& out);

// These say nothing more.
inline void Describe(const Outcome& /*outcome*/, v1::RemoveQueueResponse& /*out*/) {}
inline void Describe(const Outcome& /*outcome*/, v1::RemoveWindowResponse& /*out*/) {}
inline void Describe(const Outcome& /*outcome*/, v1::SetMaxTasksResponse& /*out*/) {}
inline void Describe(const Outcome& /*outcome*/, v1::CordonResponse& /*out*/) {}
inline void Describe(const Outcome& /*outcome*/, v1::UncordonResponse& /*out*/) {}

}  // namespace fairfill::server
