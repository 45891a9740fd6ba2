#pragma once

#include "fairfill/reports.h"
#include "fairfill/v1/scheduler.pb.h"

// The core's reports as the API's messages.
namespace fairfill {

v1::GetSummaryResponse ToMessage(const Summary& summary);  // Without the revision and the policy.
v1::ServerStatus ToMessage(const ServerStatus& status);
v1::FrameworkStatus ToMessage(const FrameworkStatus& status);
v1::QueueStatus ToMessage(const QueueStatus& status);
v1::WindowStatus ToMessage(const WindowStatus& status);
v1::Explanation ToMessage(const Explanation& explanation);

// Only the first groups, so that a reply stays small.
void ToProto(const std::vector<StuckTasks>& all,
             google::protobuf::RepeatedPtrField<v1::StuckTasks>* out);

}  // namespace fairfill
