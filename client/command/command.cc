#include "client/command/command.h"

#include "absl/strings/match.h"
#include "base/text.h"
#include "client/command/command_line.h"
#include "client/command/completion.h"
#include "cluster_file/cluster_file.h"
#include "fairfill/client.h"

namespace fairfill::cli {
namespace {

constexpr int kFailure = 1;
constexpr int kMisuse = 2;

std::vector<CommandSpec> AllCommands() {
  return {
#define FAIRFILL_COMMAND(Name) Name##Command(),
#include "client/command/commands.inc"
#undef FAIRFILL_COMMAND
  };
}

std::string HintForNoService(const absl::Status& status) {
  if (absl::StrContains(status.message(), "refused") ||
      absl::StrContains(status.message(), "No such file")) {
    return "Start one with `fairfilld` (in a checkout: `scripts/run`), or name another with "
           "--address.\n`fairfill simulate FILE` needs no service.";
  }
  return "Check --address, and that the --tls options match the service's.\n"
         "To start a service, run `fairfilld` (in a checkout: `scripts/run`).";
}

// What to do about an error, or nothing.
std::string Hint(const absl::Status& status, const Invocation& invocation) {
  const std::string reason = DetailOf(status).reason;
  if (reason == "NO_SERVICE") return HintForNoService(status);
  if (reason == "HOLDS_TASKS" || reason == "NOT_EMPTY") return "To go ahead, add --force.";
  if (reason == "FRAMEWORK_EXISTS")
    return "Choose another name, or change that one with `fairfill apply`.";
  if (reason == "QUEUE_NOT_FOUND")
    return "`fairfill queues --all` lists the names, and `fairfill apply` creates queues.";
  if (reason.ends_with("_NOT_FOUND")) return "`fairfill status --all` lists the names.";
  if (reason == kNotAClusterFile) {
    return "A cluster file is expected. `fairfill import` makes one of Kubernetes objects, a Mesos "
           "reply or a CSV.";
  }
  if (absl::IsUnauthenticated(status)) return "Give a token with --token-file or FAIRFILL_TOKEN.";
  const bool late = absl::IsDeadlineExceeded(status);
  if ((late || absl::IsUnavailable(status)) && !invocation.request_id.empty()) {
    return "The change may have been made. To finish it safely, run the same command with "
           "--request-id " +
           Printable(invocation.request_id, std::string::npos);
  }
  return late ? "Allow more time with --timeout." : "";
}

void PrintError(const absl::Status& status, const std::string& hint, std::ostream& err) {
  constexpr std::size_t kLongestMessage = 4096;
  err << "fairfill: " << Printable(std::string(status.message()), kLongestMessage) << '\n';
  if (!hint.empty()) err << hint << '\n';
}

}  // namespace

absl::Status UsageError(const std::string& message) {
  return Error(absl::StatusCode::kInvalidArgument, {"USAGE"}, message);
}

int Run(const std::vector<std::string>& words, const Console& console) {
  const std::vector<CommandSpec> commands = AllCommands();
  if (!words.empty() && words[0] == "__complete") {
    console.out << Complete(commands, std::span(words).subspan(1));
    return 0;
  }
  const CommandLine line = ReadCommandLine(commands, words);
  const std::string see_help =
      "See `fairfill " + (line.command != nullptr ? line.command->name + " " : "") + "--help`.";
  if (!line.mistake.ok()) {
    PrintError(line.mistake, see_help, console.err);
    return kMisuse;
  }
  if (!line.help.empty()) {
    (words.empty() ? console.err : console.out) << line.help << std::flush;
    return words.empty() ? kMisuse : 0;
  }

  Invocation invocation = {line.arguments, console, line.arguments.Text("--request-id")};
  if (line.command->writes && !invocation.dry_run() && invocation.request_id.empty()) {
    invocation.request_id = NewRequestId();
  }
  if (line.command->writes && invocation.dry_run() && !invocation.json()) {
    console.out << "Dry run: nothing is changed. This is what would be reported.\n\n";
  }
  absl::Status status = line.command->run(invocation);
  if (!console.out.flush()) status.Update(absl::DataLossError("cannot write the output"));
  if (status.ok()) return 0;
  const bool misuse = DetailOf(status).reason == "USAGE";
  PrintError(status, misuse ? see_help : Hint(status, invocation), console.err);
  return misuse ? kMisuse : kFailure;
}

}  // namespace fairfill::cli
