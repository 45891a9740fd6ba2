#pragma once

#include <concepts>
#include <ostream>
#include <string>
#include <string_view>

namespace fairfill::cli {

// Writes one JSON value on one line as it is made, so that its size costs no memory.
class JsonWriter {
 public:
  explicit JsonWriter(std::ostream& out) : out_(out) {}

  JsonWriter& BeginObject() { return Open('{'); }
  JsonWriter& EndObject() { return Close('}'); }
  JsonWriter& BeginArray() { return Open('['); }
  JsonWriter& EndArray() { return Close(']'); }
  JsonWriter& Key(std::string_view key);

  JsonWriter& String(std::string_view text);
  JsonWriter& Bool(bool value) { return Token(value ? "true" : "false"); }
  JsonWriter& Number(double value);  // null if it is not finite.
  JsonWriter& Number(std::integral auto value) { return Token(std::to_string(value)); }

 private:
  JsonWriter& Token(std::string_view token);
  JsonWriter& Open(char bracket);
  JsonWriter& Close(char bracket);

  std::ostream& out_;
  std::string buffer_;
  int depth_ = 0;
  bool needs_comma_ = false;
};

}  // namespace fairfill::cli
