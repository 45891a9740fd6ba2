#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "cluster_file/document/problem.h"

namespace fairfill::document {

// Turns UTF-8, UTF-16 or UTF-32, with or without byte-order marks, into UTF-8 whose lines end in
// "\n". Bytes that claim to be UTF-8 are left for the parsers to check.
std::optional<Problem> Decode(std::string_view bytes, std::string& text);

}  // namespace fairfill::document
