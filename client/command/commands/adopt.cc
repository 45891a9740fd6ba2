#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/output/outcome.h"
#include "client/command/output/units.h"
#include "fairfill/client.h"
#include "proto_convert/model.h"

namespace fairfill::cli {
namespace {

absl::StatusOr<Devices> ReadDevices(const Arguments& arguments) {
  Devices devices;
  for (const std::string& text : arguments.Texts("--devices")) {
    const auto malformed = [&] {
      return UsageError("--devices: expected a resource and its units, as in gpu=0,1 (got \"" +
                        text + "\")");
    };
    const std::size_t equals = text.rfind('=');
    if (equals == 0 || equals == std::string::npos) return malformed();
    std::vector<int>& indexes = devices[text.substr(0, equals)];
    for (const absl::string_view index : absl::StrSplit(text.substr(equals + 1), ',')) {
      if (!absl::SimpleAtoi(index, &indexes.emplace_back())) return malformed();
    }
    std::sort(indexes.begin(), indexes.end());
  }
  return devices;
}

absl::Status RunAdopt(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  auto request = invocation.NewWrite<v1::AdoptRequest>();
  v1::RunningTasks& tasks = *request.add_tasks();
  tasks.set_framework(arguments.Text("FRAMEWORK"));
  tasks.set_server(arguments.Text("SERVER"));
  if (const auto count = arguments.Count("--count")) tasks.set_count(*count);
  FAIRFILL_ASSIGN_OR_RETURN(const Devices devices, ReadDevices(arguments));
  ToProto(devices, tasks.mutable_devices());
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  FAIRFILL_ASSIGN_OR_RETURN(const v1::AdoptResponse reply, client->Adopt(request));
  const std::string ids = IdRanges({reply.task_ids().begin(), reply.task_ids().end()});
  PrintOutcome(invocation, reply,
               absl::StrCat("Adopted ", Counted(reply.task_ids_size(), "task"), " of ",
                            tasks.framework(), " on ", tasks.server(),
                            ids.empty()                  ? ""
                            : reply.task_ids_size() == 1 ? ", with the id "
                                                         : ", with the ids ",
                            ids, "."));
  return absl::OkStatus();
}

}  // namespace

CommandSpec AdoptCommand() {
  using Type = Option::Type;
  return {.name = "adopt",
          .summary = "Record tasks that run already, whether or not they fit",
          .options = {Option::Positional("FRAMEWORK", "Whose tasks they are"),
                      Option::Positional("SERVER", "Where they run"),
                      Option::Value("--count", Type::kCount, "N", "How many (default 1)"),
                      Option::Value("--devices", Type::kText, "NAME=UNITS",
                                    "The units that each has, such as gpu=0,1")},
          .writes = true,
          .examples = {"fairfill adopt web node-3 --count 2",
                       "fairfill adopt train gpu-0 --devices gpu=2,3"},
          .run = RunAdopt};
}

}  // namespace fairfill::cli
