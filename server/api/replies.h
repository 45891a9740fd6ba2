#pragma once

#include "fairfill/v1/scheduler.pb.h"
#include "server/pipeline/write.h"

// The replies to writes, but for their revision. The planner keeps what it grants, evicts and
// reserves within one reply; the other lists are cut short here.
namespace fairfill::server {

template <typename Item>
using List = google::protobuf::RepeatedPtrField<Item>;

void Describe(const Outcome& outcome, v1::ApplyResponse& out);
void Describe(const Outcome& outcome, v1::RemoveServerResponse& out);
void Describe(const Outcome& outcome, v1::RemoveFrameworkResponse& out);
void Describe(const Outcome& outcome, v1::AllocateResponse& out);
void Describe(const Outcome& outcome, v1::ReleaseResponse& out);
void Describe(const Outcome& outcome, v1::ReallocateResponse& out);
void Describe(const Outcome& outcome, v1::DrainResponse& out);
void Describe(const Outcome& outcome, v1::HeartbeatResponse& out);

// These say nothing more.
inline void Describe(const Outcome& /*outcome*/, v1::SetMaxTasksResponse& /*out*/) {}
inline void Describe(const Outcome& /*outcome*/, v1::CordonResponse& /*out*/) {}
inline void Describe(const Outcome& /*outcome*/, v1::UncordonResponse& /*out*/) {}

}  // namespace fairfill::server
