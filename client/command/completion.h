#pragma once

#include <span>
#include <string>
#include <vector>

#include "client/command/command.h"

namespace fairfill::cli {

// What the scripts in packaging/completion ask for with `fairfill __complete WORD...`. The last
// word is the one being typed. Each line is a candidate, and may go on with a tab and its help.
std::string Complete(const std::vector<CommandSpec>& commands, std::span<const std::string> words);

}  // namespace fairfill::cli
