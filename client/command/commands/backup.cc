#include "base/errors.h"
#include "base/text.h"
#include "client/command/command.h"
#include "client/command/files.h"
#include "client/command/output/json_writer.h"
#include "client/command/output/progress.h"
#include "client/command/output/units.h"
#include "fairfill/client.h"

namespace fairfill::cli {
namespace {

absl::Status RunBackup(const Invocation& invocation) {
  const std::string path = invocation.arguments.Text("FILE");
  if (path == "-") return UsageError("a backup needs a file, so that it is whole or absent");
  FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
  std::uint64_t revision = 0;
  std::int64_t bytes = 0;
  FAIRFILL_RETURN_IF_ERROR(ReplaceFile(path, [&](const ByteSink& write) -> absl::Status {
    const Progress progress(invocation.console, "Backing up");
    const auto count_and_write = [&](std::string_view part) {
      bytes += static_cast<std::int64_t>(part.size());
      return write(part);
    };
    FAIRFILL_ASSIGN_OR_RETURN(revision, client->Backup(count_and_write));
    return absl::OkStatus();
  }));
  if (invocation.json()) {
    JsonWriter json(invocation.console.out);
    json.BeginObject().Key("revision").Number(revision).Key("bytes").Number(bytes).EndObject();
  } else {
    invocation.console.out << "Saved revision " << revision << " in " << Printable(path) << " ("
                           << Counted(bytes, "byte") << ").\n";
  }
  return absl::OkStatus();
}

}  // namespace

CommandSpec BackupCommand() {
  return {.name = "backup",
          .summary = "Save the whole state to a file, while serving",
          .options = {Option::Positional("FILE", "Replaced only once the backup is whole")},
          .examples = {"fairfill backup monday.backup"},
          .run = RunBackup};
}

}  // namespace fairfill::cli
