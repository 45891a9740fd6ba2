#pragma once

#include <memory>
#include <ostream>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/command/arguments.h"

namespace fairfill {
class Client;
}  // namespace fairfill

namespace fairfill::cli {

struct Console {
  std::ostream& out;
  std::ostream& err;
  bool shows_progress = false;  // Whether `err` is a terminal.

  static constexpr const char* kClearLine = "\r\x1b[K";

  // In the place of the line that shows progress, if there is one.
  void Warn(const std::string& text) const {
    err << (shows_progress ? kClearLine : "") << "fairfill: warning: " << text << '\n';
  }
};

// What a command runs with.
struct Invocation {
  Arguments arguments;
  Console console;
  std::string request_id = {};  // From --request-id, or else random. Empty if nothing is written.

  bool json() const { return arguments.Flag("--json"); }
  bool all() const { return arguments.Flag("--all"); }
  bool dry_run() const { return arguments.Flag("--dry-run"); }

  // A client for the service that the global options name.
  absl::StatusOr<std::unique_ptr<Client>> Connect() const;

  template <typename Request>
  Request NewWrite() const {
    Request request;
    request.set_request_id(request_id);
    request.set_dry_run(dry_run());
    return request;
  }
};

// To add a command, define `CommandSpec NameCommand()` in commands/ and list it in commands.inc.
struct CommandSpec {
  std::string name = {};
  std::string summary = {};
  std::vector<Option> options = {};
  bool writes = false;  // Adds --request-id and --dry-run.
  std::vector<std::string> examples = {};
  absl::Status (*run)(const Invocation&) = nullptr;
};

#define FAIRFILL_COMMAND(Name) CommandSpec Name##Command();
#include "client/command/commands.inc"
#undef FAIRFILL_COMMAND

// Runs a command line, given without the program's name, and returns the exit status: 0, 1 for a
// failure, or 2 for a mistake in the command line.
int Run(const std::vector<std::string>& words, const Console& console);

// An error for options that do not go together. It exits with 2.
absl::Status UsageError(const std::string& message);

}  // namespace fairfill::cli
