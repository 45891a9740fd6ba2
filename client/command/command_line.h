#pragma once

#include <string>
#include <vector>

#include "client/command/command.h"

namespace fairfill::cli {

// A mistake, or help to print, or else a command to run.
struct CommandLine {
  const CommandSpec* command = nullptr;
  Arguments arguments;
  std::string help;
  absl::Status mistake;
};

// A command's own options, and those of every write.
std::vector<Option> OptionsOf(const CommandSpec& command);

// A global option that `words` leave out is taken from its FAIRFILL_* variable.
CommandLine ReadCommandLine(const std::vector<CommandSpec>& commands,
                            const std::vector<std::string>& words);

}  // namespace fairfill::cli
