#pragma once

#include <ostream>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "client/command/output/json_writer.h"
#include "fairfill/v1/scheduler.pb.h"

namespace fairfill {
class Client;
}  // namespace fairfill

namespace fairfill::cli {

// The end of a window that lasts until it is removed: the last day that the API can name.
inline constexpr absl::Time kUntilRemoved = absl::FromUnixSeconds(253'402'214'400);

// In order of start. A service from before windows has none.
absl::StatusOr<std::vector<v1::WindowStatus>> ReadWindows(Client& client);

// "from 2027-03-02 08:00 CET until 2027-03-02 12:00 CET", in the local zone.
std::string DescribeSpan(const v1::Window& window);

void PrintWindows(std::ostream& out, const std::vector<v1::WindowStatus>& windows, bool all);
void WriteWindows(JsonWriter& json, const std::vector<v1::WindowStatus>& windows);

}  // namespace fairfill::cli
