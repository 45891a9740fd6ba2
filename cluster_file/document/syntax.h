#pragma once

#include <optional>
#include <string_view>

#include "cluster_file/document/document.h"
#include "cluster_file/document/problem.h"

// Each adds the documents in decoded `text` to `tree`.
namespace fairfill::document {

std::optional<Problem> ReadYaml(std::string_view text, Tree& tree);

// Takes comments, and several values in a row. libyaml cannot serve here: it refuses surrogate
// pairs and folds some characters in strings.
std::optional<Problem> ReadJson(std::string_view text, Tree& tree);

}  // namespace fairfill::document
