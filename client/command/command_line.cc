#include "client/command/command_line.h"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdlib>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "base/errors.h"
#include "base/text.h"
#include "client/command/shared_options.h"

namespace fairfill::cli {
namespace {

constexpr const char* kVariables =
    "Each global option has a variable: FAIRFILL_ADDRESS, FAIRFILL_TLS_CA and so on.\n"
    "FAIRFILL_TOKEN holds a token itself.";

// CLI11 splits a word such as "[a,b]" into a list. A NUL, which no argument can hold, stops it.
std::string EscapeWord(const std::string& word) { return word.ends_with(']') ? word + '\0' : word; }
std::string UnescapeWord(const std::string& word) { return word.substr(0, word.find('\0')); }

void Declare(CLI::App& app, const std::vector<Option>& options, const std::string& group) {
  for (const Option& option : options) {
    CLI::Option* declared = app.add_option(option.name)->description(option.help);
    if (option.type == Option::Type::kFlag) {
      declared->expected(0);
    } else if (option.repeated) {
      declared->expected(1, -1)->allow_extra_args();
    }
    declared->multi_option_policy(CLI::MultiOptionPolicy::TakeAll)->required(option.required);
    declared->option_text(option.value_name + (option.repeated ? "..." : " "));
    declared->group(group);
  }
}

std::string Examples(const std::vector<std::string>& examples) {
  return "Examples:\n  " + absl::StrJoin(examples, "\n  ");
}

void DeclareAll(CLI::App& app, const std::vector<CommandSpec>& commands) {
  app.get_formatter()->column_width(28);
  app.get_formatter()->label("SUBCOMMAND", "COMMAND");
  app.get_formatter()->label("Positionals", "Arguments");
  app.set_help_flag("-h,--help", "Show this help");
  app.set_version_flag("--version", "fairfill " FAIRFILL_VERSION, "Show the version");
  app.require_subcommand(0, 1);
  Declare(app, GlobalOptions(), "Global options");
  app.footer(Examples({"fairfill simulate cluster.yaml", "fairfill apply cluster.yaml",
                       "fairfill allocate", "fairfill status", "fairfill release --help"}) +
             "\n\n" + kVariables);
  for (const CommandSpec& command : commands) {
    CLI::App& sub = *app.add_subcommand(command.name, command.summary)->group("Commands");
    Declare(sub, OptionsOf(command), "Options");
    Declare(sub, GlobalOptions(), "Global options");
    sub.footer(Examples(command.examples))->allow_extras();
  }
  app.allow_extras();
}

absl::Status Collect(const CLI::App& app, const std::vector<Option>& options, Arguments& into) {
  for (const Option& option : options) {
    for (const std::string& value : app.get_option(option.name)->results()) {
      FAIRFILL_RETURN_IF_ERROR(into.Add(option, option.name, UnescapeWord(value)));
    }
  }
  return absl::OkStatus();
}

absl::Status CollectVariables(Arguments& into) {
  for (const Option& option : GlobalOptions()) {
    const std::string variable =
        "FAIRFILL_" +
        absl::StrReplaceAll(absl::AsciiStrToUpper(option.name.substr(2)), {{"-", "_"}});
    const char* value = std::getenv(variable.c_str());
    if (into.Has(option.name) || value == nullptr || *value == '\0') continue;
    FAIRFILL_RETURN_IF_ERROR(into.Add(option, variable, value));
  }
  return absl::OkStatus();
}

absl::Status RefuseExtras(const CLI::App& app, const std::vector<CommandSpec>& commands,
                          const CommandSpec* command) {
  for (const std::string& extra : app.remaining(/*recurse=*/true)) {
    const std::string word = UnescapeWord(extra);
    if (word == "--") continue;
    std::vector<std::string> known;
    if (word.starts_with('-')) {
      for (const Option& option : GlobalOptions()) known.push_back(option.name);
      if (command != nullptr) {
        for (const Option& option : OptionsOf(*command)) known.push_back(option.name);
      }
      return UsageError("unknown option \"" + word + "\"" + DidYouMean(word, known));
    }
    if (command != nullptr) return UsageError("unexpected argument \"" + word + "\"");
    for (const CommandSpec& each : commands) known.push_back(each.name);
    return UsageError("unknown command \"" + word + "\"" + DidYouMean(word, known));
  }
  return absl::OkStatus();
}

absl::Status CollectAll(const CLI::App& app, const CommandSpec& command, Arguments& into) {
  const CLI::App& sub = *app.get_subcommand(command.name);
  FAIRFILL_RETURN_IF_ERROR(Collect(app, GlobalOptions(), into));
  FAIRFILL_RETURN_IF_ERROR(Collect(sub, GlobalOptions(), into));
  FAIRFILL_RETURN_IF_ERROR(Collect(sub, OptionsOf(command), into));
  return CollectVariables(into);
}

}  // namespace

std::vector<Option> OptionsOf(const CommandSpec& command) {
  std::vector<Option> options = command.options;
  if (command.writes) options.insert(options.end(), {RequestIdOption(), DryRunOption()});
  return options;
}

CommandLine ReadCommandLine(const std::vector<CommandSpec>& commands,
                            const std::vector<std::string>& words) {
  CLI::App app("Shares a cluster of unequal servers fairly among frameworks.", "fairfill");
  DeclareAll(app, commands);
  std::vector<std::string> reversed(words.size());
  std::transform(words.rbegin(), words.rend(), reversed.begin(), EscapeWord);
  if (words.empty() || words[0] == "help") {
    if (!words.empty()) reversed.pop_back();
    reversed.insert(reversed.begin(), "--help");
  }
  CommandLine line;
  try {
    app.parse(reversed);
  } catch (const CLI::CallForVersion& version) {
    line.help = std::string(version.what()) + "\n";
  } catch (const CLI::Success&) {
    line.help = absl::StrReplaceAll(app.help(), {{"\n\n\n", "\n\n"}}) + "\n";
  } catch (const CLI::ParseError& error) {
    line.mistake = UsageError(error.what());
  }
  for (const CommandSpec& command : commands) {
    if (app.got_subcommand(command.name)) line.command = &command;
  }
  if (!line.help.empty() || !line.mistake.ok()) return line;
  line.mistake = RefuseExtras(app, commands, line.command);
  if (!line.mistake.ok()) return line;
  if (line.command == nullptr) {
    line.mistake = UsageError("no command is given");
  } else {
    line.mistake = CollectAll(app, *line.command, line.arguments);
  }
  return line;
}

}  // namespace fairfill::cli
