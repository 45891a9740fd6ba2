#include "client/command/output/json_writer.h"

#include <array>
#include <charconv>
#include <cmath>

#include "base/text.h"

namespace fairfill::cli {

JsonWriter& JsonWriter::Token(std::string_view token) {
  if (needs_comma_) buffer_ += ',';
  buffer_ += token;
  needs_comma_ = true;
  return *this;
}

JsonWriter& JsonWriter::Open(char bracket) {
  Token({&bracket, 1});
  needs_comma_ = false;
  ++depth_;
  return *this;
}

JsonWriter& JsonWriter::Close(char bracket) {
  constexpr std::size_t kBufferBytes = 1 << 16;
  buffer_ += bracket;
  needs_comma_ = --depth_ > 0;
  if (depth_ == 0) buffer_ += '\n';
  if (depth_ == 0 || buffer_.size() >= kBufferBytes) {
    out_ << buffer_;
    buffer_.clear();
  }
  return *this;
}

JsonWriter& JsonWriter::Key(std::string_view key) {
  String(key);
  buffer_ += ':';
  needs_comma_ = false;
  return *this;
}

JsonWriter& JsonWriter::String(std::string_view text) {
  Token("\"");
  while (!text.empty()) {
    constexpr std::string_view kSpecial = "\"\\\n\t\r";
    const std::string_view run = text.substr(0, text.find_first_of(kSpecial));
    text.remove_prefix(run.size());
    if (IsPlainText(run)) {
      buffer_ += run;
    } else {  // Valid names never get here. Any other bytes are spelled out, as in a table.
      for (const char c : Printable(run, std::string::npos)) buffer_.append(c == '\\' ? 2 : 1, c);
    }
    if (text.empty()) break;
    buffer_ += {'\\', std::string_view("\"\\ntr")[kSpecial.find(text[0])]};
    text.remove_prefix(1);
  }
  buffer_ += '"';
  return *this;
}

JsonWriter& JsonWriter::Number(double value) {
  if (!std::isfinite(value)) return Token("null");
  std::array<char, 32> digits;
  const char* end = std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr;
  return Token({digits.data(), static_cast<std::size_t>(end - digits.data())});
}

}  // namespace fairfill::cli
