#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/files.h"
#include "client/command/output/outcome.h"
#include "client/command/output/progress.h"
#include "client/command/output/units.h"
#include "fairfill/client.h"

namespace fairfill::cli {
namespace {

absl::Status RunRestore(const Invocation& invocation) {
  constexpr std::size_t kLargestBytes = std::size_t{2} << 30;
  auto request = invocation.NewWrite<v1::RestoreRequest>();
  request.set_force(invocation.arguments.Flag("--force"));
  FAIRFILL_ASSIGN_OR_RETURN(*request.mutable_data(),
                            ReadFile(invocation.arguments.Text("FILE"), kLargestBytes));
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  std::optional<Progress> progress(std::in_place, invocation.console, "Restoring");
  FAIRFILL_ASSIGN_OR_RETURN(const v1::RestoreResponse reply, client->Restore(std::move(request)));
  progress.reset();
  PrintOutcome(invocation, reply,
               "Restored " + Counted(reply.servers(), "server") + ", " +
                   Counted(reply.frameworks(), "framework") + " and " +
                   Counted(reply.tasks(), "task") + ".");
  return absl::OkStatus();
}

}  // namespace

CommandSpec RestoreCommand() {
  return {.name = "restore",
          .summary = "Replace the whole state with a backup",
          .options = {Option::Positional("FILE", "What `fairfill backup` wrote; - is stdin"),
                      Option::Flag("--force", "Also if the cluster is not empty")},
          .writes = true,
          .examples = {"fairfill restore monday.backup --dry-run",
                       "fairfill restore monday.backup --force"},
          .run = RunRestore};
}

}  // namespace fairfill::cli
