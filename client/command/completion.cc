#include "client/command/completion.h"

#include <algorithm>
#include <optional>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/command/command_line.h"
#include "client/command/shared_options.h"
#include "fairfill/scheduler.h"

namespace fairfill::cli {
namespace {

bool IsDashed(const std::string& word) { return word.starts_with('-'); }

// Follows the finished words of a command line, to know what may come next.
class Completer {
 public:
  explicit Completer(const std::vector<CommandSpec>& commands) : commands_(commands) {}

  void Pass(const std::string& word) {
    if (awaited_) {
      awaited_.reset();
    } else if (word.size() > 1 && IsDashed(word)) {
      awaited_ = OptionWithValue(word);
    } else if (command_ != nullptr) {
      if (!positionals_.empty() && !positionals_.front().repeated) {
        positionals_.erase(positionals_.begin());
      }
    } else if (const auto found = std::find_if(commands_.begin(), commands_.end(),
                                               [&](const auto& each) { return each.name == word; });
               found != commands_.end()) {
      Enter(*found);
    }
  }

  std::string Candidates(const std::string& typed) const {
    std::string lines;
    const auto offer = [&](const std::string& word, const std::string& help) {
      if (!word.starts_with(typed)) return;
      absl::StrAppend(&lines, word, help.empty() ? "" : "\t",
                      absl::StrReplaceAll(help, {{"\n", " "}}), "\n");
    };
    const auto offer_values = [&](const Option& option, const std::string& lead) {
      for (const std::string& value : option.name == "--policy" ? PolicyNames() : option.choices) {
        offer(lead + value, "");
      }
    };
    if (awaited_) {
      offer_values(*awaited_, "");
    } else if (const auto joined = OptionWithValue(typed.substr(0, typed.find('=')));
               joined && joined->name != typed) {
      offer_values(*joined, joined->name + "=");
    } else if (IsDashed(typed) || (command_ != nullptr && positionals_.empty())) {
      for (const Option& option : named_) offer(option.name, option.help);
      offer("--help", "Show the help");
      if (command_ == nullptr) offer("--version", "Show the version");
    } else if (command_ == nullptr) {
      for (const CommandSpec& command : commands_) offer(command.name, command.summary);
    } else {
      offer_values(positionals_.front(), "");
    }
    return lines;
  }

 private:
  void Enter(const CommandSpec& command) {
    command_ = &command;
    for (const Option& option : OptionsOf(command)) {
      (IsDashed(option.name) ? named_ : positionals_).push_back(option);
    }
  }

  std::optional<Option> OptionWithValue(const std::string& name) const {
    for (const Option& option : named_) {
      if (option.name == name && option.type != Option::Type::kFlag) return option;
    }
    return std::nullopt;
  }

  const std::vector<CommandSpec>& commands_;
  const CommandSpec* command_ = nullptr;
  std::vector<Option> named_ = GlobalOptions();
  std::vector<Option> positionals_;  // Those still to come.
  std::optional<Option> awaited_;    // The option whose value comes next.
};

}  // namespace

std::string Complete(const std::vector<CommandSpec>& commands, std::span<const std::string> words) {
  if (words.empty()) return "";
  Completer completer(commands);
  for (const std::string& word : words.first(words.size() - 1)) completer.Pass(word);
  return completer.Candidates(words.back());
}

}  // namespace fairfill::cli
