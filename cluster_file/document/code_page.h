#pragma once

#include <iconv.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>

#include "absl/status/status.h"
#include "cluster_file/document/parse_error.h"

namespace fairfill::document {

// What to do with a file that is not Unicode. By default nothing, so the parsers refuse it.
struct Decoding {
  std::string encoding = {};  // Its encoding, by any name that iconv knows.

  // With this and no `encoding`, Windows-1252 is assumed. It is given a line that is safe to print.
  std::function<void(const std::string&)> warn = {};
};

// Refuses a name that is no encoding's.
absl::Status CheckEncodingName(const std::string& name);

// Turns text in a legacy code page into UTF-8 block by block, and leaves UTF-8 as it is. The first
// block that is not ASCII tells which the file is.
class CodePageDecoder {
 public:
  CodePageDecoder(Decoding decoding, std::string_view file_name);

  // A problem's line is in `text`.
  std::optional<ParseError> Append(std::string_view block, bool last, std::string& text);

 private:
  using Converter = std::unique_ptr<std::remove_pointer_t<iconv_t>, int (*)(iconv_t)>;

  std::optional<ParseError> Decide(bool last);
  std::optional<ParseError> Convert(bool last, std::string& text);

  Decoding decoding_;
  std::string file_name_;
  bool decided_ = false;
  Converter converter_ = {nullptr, iconv_close};  // Null for UTF-8.
  std::string unread_;
};

}  // namespace fairfill::document
