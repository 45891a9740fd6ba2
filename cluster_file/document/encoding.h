#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "cluster_file/document/code_page.h"
#include "cluster_file/document/parse_error.h"

namespace fairfill::document {

struct Encoding {
  std::size_t unit_bytes = 1;
  bool big_endian = false;
};

// Turns a file into UTF-8 block by block, and changes nothing else.
class Transcoder {
 public:
  // The first block must have four bytes, unless it is the last. A problem's line is in `text`.
  std::optional<ParseError> Append(std::string_view block, bool last, std::string& text);

 private:
  std::optional<Encoding> encoding_;
  std::string unread_;  // What may be the start of a character.
};

// Turns UTF-8, UTF-16 or UTF-32, with or without byte-order marks, into UTF-8 whose lines end in
// "\n". Bytes that claim to be UTF-8 are left for the parsers to check.
std::optional<ParseError> Decode(std::string_view bytes, std::string& text);

// The same for a user's file, which may also be in a legacy code page. Errors begin "NAME:LINE: ".
absl::StatusOr<std::string> DecodeFile(std::string_view bytes, std::string_view file_name,
                                       const Decoding& decoding);

}  // namespace fairfill::document
