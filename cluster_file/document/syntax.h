#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include "cluster_file/document/document.h"
#include "cluster_file/document/parse_error.h"

// Each adds the documents in decoded `text` to `tree`. Lines count on from `lines_before`.
namespace fairfill::document {

std::optional<ParseError> ReadYaml(std::string_view text, std::size_t lines_before, Tree& tree);

// Takes comments, and several values in a row. libyaml cannot serve here: it refuses surrogate
// pairs and folds some characters in strings.
std::optional<ParseError> ReadJson(std::string_view text, std::size_t lines_before, Tree& tree);

}  // namespace fairfill::document
