#pragma once

#include "fairfill/reports.h"
#include "fairfill/v1/scheduler.pb.h"

// An embedded scheduler's reports as the service would send them, so that both print alike.
namespace fairfill::cli {

v1::GetSummaryResponse ToMessage(const Summary& summary);
v1::ServerStatus ToMessage(const ServerStatus& status);
v1::FrameworkStatus ToMessage(const FrameworkStatus& status);  // Without the time of its wait.

}  // namespace fairfill::cli
