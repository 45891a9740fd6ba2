#include "client/command/output/window_view.h"

#include <algorithm>

#include "absl/time/clock.h"
#include "client/command/output/message_json.h"
#include "client/command/output/table.h"
#include "client/command/output/units.h"
#include "fairfill/client.h"
#include "proto_convert/model.h"

namespace fairfill::cli {
namespace {

std::string LocalTime(const google::protobuf::Timestamp& stamp) {
  const absl::Time time = FromProto(stamp);
  if (time >= kUntilRemoved) return "it is removed";
  return absl::FormatTime("%a %Y-%m-%d %H:%M %Z", time, absl::LocalTimeZone());
}

}  // namespace

absl::StatusOr<std::vector<v1::WindowStatus>> ReadWindows(Client& client) {
  std::vector<v1::WindowStatus> windows;
  const absl::Status status =
      client.ListWindows({}, [&](const v1::WindowStatus& each) { windows.push_back(each); })
          .status();
  if (!status.ok() && !absl::IsUnimplemented(status)) return status;
  std::ranges::stable_sort(windows, {}, [](const v1::WindowStatus& each) {
    return FromProto(each.window().start_time());
  });
  return windows;
}

std::string DescribeSpan(const v1::Window& window) {
  return "from " + LocalTime(window.start_time()) + " until " + LocalTime(window.end_time());
}

void PrintWindows(std::ostream& out, const std::vector<v1::WindowStatus>& windows, bool all) {
  Table table({"WINDOW", "STARTS", "FROM", "UNTIL", ">SERVERS", "FOR QUEUE", ">TO EVICT",
               ">PROTECTED", "REASON"},
              all);
  Table stuck({"CANNOT BE EVICTED FOR", "FRAMEWORK", "SERVER", ">TASKS", "WHY"}, all);
  const absl::Time now = absl::Now();
  for (const v1::WindowStatus& status : windows) {
    const v1::Window& window = status.window();
    const absl::Time start = FromProto(window.start_time());
    table.Add({window.name(), start <= now ? "has begun" : TimeUntil(start, now),
               LocalTime(window.start_time()), LocalTime(window.end_time()),
               Grouped(status.servers()), window.queue(), Grouped(status.tasks_to_evict()),
               status.protected_tasks() == 0 ? "" : Grouped(status.protected_tasks()),
               window.reason()});
    for (const v1::StuckTasks& tasks : status.stuck()) {
      stuck.Add({window.name(), tasks.framework(), tasks.server(), Grouped(tasks.tasks()),
                 EnumPhrase(*v1::StuckReason_descriptor(), tasks.reason())});
    }
  }
  table.Print(out);
  stuck.Print(out);
}

void WriteWindows(JsonWriter& json, const std::vector<v1::WindowStatus>& windows) {
  json.BeginArray();
  for (const v1::WindowStatus& status : windows) {
    WriteFields(json.BeginObject(), status.window());
    WriteFields(json, status, {"window"});
    json.EndObject();
  }
  json.EndArray();
}

}  // namespace fairfill::cli
