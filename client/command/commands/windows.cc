#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/output/window_view.h"
#include "client/command/shared_options.h"
#include "fairfill/client.h"

namespace fairfill::cli {
namespace {

absl::Status RunWindows(const Invocation& invocation) {
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  FAIRFILL_ASSIGN_OR_RETURN(const std::vector<v1::WindowStatus> windows, ReadWindows(*client));
  std::ostream& out = invocation.console.out;
  if (invocation.json()) {
    JsonWriter json(out);
    WriteWindows(json.BeginObject().Key("windows"), windows);
    json.EndObject();
  } else if (windows.empty()) {
    out << "There are no windows. `fairfill drain --at` makes one, and so does a cluster file.\n";
  } else {
    out << "During a window its servers are for its queue alone, or for nobody.\n";
    PrintWindows(out, windows, invocation.all());
  }
  return absl::OkStatus();
}

}  // namespace

CommandSpec WindowsCommand() {
  return {.name = "windows",
          .summary = "Show the windows for maintenance and for booked servers",
          .options = {AllOption()},
          .examples = {"fairfill windows", "fairfill windows --json | jq '.windows[].stuck'"},
          .run = RunWindows};
}

}  // namespace fairfill::cli
