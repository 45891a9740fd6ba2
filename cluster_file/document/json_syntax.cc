#include <cstddef>
#include <iterator>
#include <nlohmann/json.hpp>
#include <string>

#include "base/text.h"
#include "cluster_file/document/builder.h"
#include "cluster_file/document/syntax.h"

namespace fairfill::document {
namespace {

// How far the parser has read, which it does not tell its handler.
struct Progress {
  std::string_view rest;
  std::size_t line = 1;  // Of the last character read.
  std::size_t column = 0;
  bool at_line_end = false;
};

class Cursor {
 public:
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = std::ptrdiff_t;
  using pointer = const char*;
  using reference = const char&;

  explicit Cursor(Progress& progress) : progress_(&progress) {}

  // The parser takes a zero byte for the end of the file, and would drop what follows.
  char operator*() const { return progress_->rest[0] == '\0' ? '\x01' : progress_->rest[0]; }

  Cursor& operator++() {
    if (progress_->at_line_end) {
      ++progress_->line;
      progress_->column = 0;
    }
    ++progress_->column;
    progress_->at_line_end = progress_->rest[0] == '\n';
    progress_->rest.remove_prefix(1);
    return *this;
  }

  // A cursor is only ever compared with the end.
  bool operator==(const Cursor& /*end*/) const { return progress_->rest.empty(); }

 private:
  Progress* progress_;
};

// The library's message without its code, its position, and its echo of the input.
std::string CauseOf(std::string_view message) {
  message = message.substr(0, message.find("; last read"));
  if (const std::size_t dash = message.find(" - "); dash != std::string_view::npos) {
    message.remove_prefix(dash + 3);
  }
  return Printable(message);
}

// The names are those of nlohmann's SAX interface.
class Handler {
 public:
  Handler(Builder& builder, const Progress& progress) : builder_(builder), progress_(progress) {}

  bool null() { return Here().Scalar(Kind::kNull, "null"); }
  bool boolean(bool value) { return string(value ? "true" : "false"); }
  bool number_integer(std::int64_t value) { return string(std::to_string(value)); }
  bool number_unsigned(std::uint64_t value) { return string(std::to_string(value)); }
  bool number_float(double /*rounded*/, const std::string& text) { return string(text); }
  bool string(const std::string& text) { return Here().Scalar(Kind::kText, text); }
  bool key(const std::string& text) { return string(text); }
  bool binary(const nlohmann::json::binary_t& /*never in text*/) { return false; }
  bool start_object(std::size_t /*size*/) { return Here().Open(Kind::kMapping); }
  bool start_array(std::size_t /*size*/) { return Here().Open(Kind::kList); }
  bool end_object() { return Here().Close(); }
  bool end_array() { return Here().Close(); }

  bool parse_error(std::size_t /*offset*/, const std::string& /*token*/,
                   const std::exception& error) {
    return builder_.Fail(MakeParseError(progress_.line, kSyntaxError,
                                        "not valid JSON at column " +
                                            std::to_string(progress_.column) + ": " +
                                            CauseOf(error.what())));
  }

 private:
  Builder& Here() {
    builder_.set_line(progress_.line);
    return builder_;
  }

  Builder& builder_;
  const Progress& progress_;
};

// Whether anything but white space and comments is left.
bool HasMore(std::string_view rest) {
  while (true) {
    rest.remove_prefix(std::min(rest.find_first_not_of(" \t\n"), rest.size()));
    const bool block = rest.starts_with("/*");
    if (!block && !rest.starts_with("//")) return !rest.empty();
    const std::string_view closer = block ? "*/" : "\n";
    const std::size_t end = rest.find(closer, 2);
    if (end == std::string_view::npos) return block;
    rest.remove_prefix(end + closer.size());
  }
}

}  // namespace

std::optional<ParseError> ReadJson(std::string_view text, std::size_t lines_before, Tree& tree) {
  Builder builder(tree);
  Progress progress = {text, lines_before + 1};
  Handler handler(builder, progress);
  while (!builder.problem() && HasMore(progress.rest)) {
    nlohmann::json::sax_parse(Cursor(progress), Cursor(progress), &handler,
                              nlohmann::json::input_format_t::json, /*strict=*/false,
                              /*ignore_comments=*/true);
  }
  return builder.problem();
}

}  // namespace fairfill::document
