#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "fairfill/error.h"

namespace fairfill::document {

inline constexpr const char* kSyntaxError = "INVALID_SYNTAX";
inline constexpr const char* kEncodingError = "INVALID_ENCODING";

// Why a file could not be read, and where.
struct ParseError {
  std::size_t line = 1;
  absl::Status status = {};
};

inline ParseError MakeParseError(std::size_t line, const char* reason, std::string_view cause,
                                 std::string_view value = "") {
  return {line, Error(absl::StatusCode::kInvalidArgument, {reason, "", std::string(value)}, cause)};
}

inline std::size_t LineAt(std::string_view text, std::size_t offset) {
  text = text.substr(0, offset);
  return 1 + std::count(text.begin(), text.end(), '\n');
}

}  // namespace fairfill::document
