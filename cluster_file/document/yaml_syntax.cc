#include <yaml.h>

#include <algorithm>
#include <string>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "cluster_file/document/builder.h"
#include "cluster_file/document/syntax.h"

namespace fairfill::document {
namespace {

std::string_view View(const yaml_char_t* text) {
  return text == nullptr ? "" : reinterpret_cast<const char*>(text);
}

// The text from a mark to the end of its line. libyaml counts columns in characters.
std::string_view TextAt(std::string_view text, const yaml_mark_t& mark) {
  std::size_t offset = 0;
  for (std::size_t characters = 0; offset < text.size(); ++offset) {
    const bool continuation = (static_cast<unsigned char>(text[offset]) & 0xC0U) == 0x80;
    if (!continuation && characters++ == mark.index) break;
  }
  text.remove_prefix(offset);
  return text.substr(0, text.find('\n'));
}

// Names the usual culprits, which are hard to see. `found` is a part of `text`.
std::string AdviceAt(std::string_view text, std::size_t lines_before, std::string_view found) {
  if (found.starts_with('\t')) return "; indent with spaces, not tabs";
  if (found.starts_with("```")) return "; remove the Markdown fence";
  const std::size_t offset = found.data() - text.data();
  const std::size_t space = text.rfind("\u00A0", offset);
  // The parser stumbles on the line of the space, or on the next.
  if (space != std::string_view::npos && LineAt(text, space) + 1 >= LineAt(text, offset)) {
    return absl::StrCat("; line ", lines_before + LineAt(text, space), " holds a no-break space");
  }
  return "";
}

ParseError ParseErrorOf(const yaml_parser_t& parser, std::string_view text,
                        std::size_t lines_before) {
  const char* problem = parser.problem != nullptr ? parser.problem : "out of memory";
  if (parser.error == YAML_READER_ERROR) {
    return MakeParseError(lines_before + LineAt(text, parser.problem_offset), kEncodingError,
                          absl::StrCat("not UTF-8 text (", problem, "); save the file as UTF-8"));
  }
  const yaml_mark_t& mark = parser.problem_mark;
  const std::string_view found = TextAt(text, mark);
  std::string cause = absl::StrCat("not valid YAML at column ", mark.column + 1, ": ", problem);
  if (parser.context != nullptr) {
    absl::StrAppend(&cause, " ", parser.context, " from line ",
                    lines_before + parser.context_mark.line + 1);
    if (TextAt(text, parser.context_mark).starts_with('*')) {
      cause += "; quote text that begins with *";
    }
  }
  // libyaml puts the end of the text on a line after the last.
  const std::size_t line = std::min(mark.line + 1, LineAt(text, text.size() - 1));
  return MakeParseError(lines_before + line, kSyntaxError,
                        cause + AdviceAt(text, lines_before, found), found);
}

class EventReader {
 public:
  EventReader(Builder& builder, std::size_t lines_before)
      : builder_(builder), lines_before_(lines_before) {}

  bool Read(const yaml_event_t& event) {
    line_ = lines_before_ + event.start_mark.line + 1;
    builder_.set_line(line_);
    switch (event.type) {
      case YAML_SCALAR_EVENT:
        return CheckTag(event.data.scalar.tag) && ReadScalar(event);
      case YAML_ALIAS_EVENT:
        return builder_.Alias(View(event.data.alias.anchor));
      case YAML_SEQUENCE_START_EVENT:
        ++depth_;
        return CheckTag(event.data.sequence_start.tag) &&
               builder_.Open(Kind::kList, View(event.data.sequence_start.anchor));
      case YAML_MAPPING_START_EVENT:
        if (depth_++ == 0) like_json_ = event.data.mapping_start.style == YAML_FLOW_MAPPING_STYLE;
        return CheckTag(event.data.mapping_start.tag) &&
               builder_.Open(Kind::kMapping, View(event.data.mapping_start.anchor));
      case YAML_SEQUENCE_END_EVENT:
      case YAML_MAPPING_END_EVENT:
        if (--depth_ == 0) like_json_ = false;
        return builder_.Close();
      default:
        return event.type != YAML_STREAM_END_EVENT;
    }
  }

 private:
  // To ignore a tag would turn the selector `!spot` into no selector.
  bool CheckTag(const yaml_char_t* tag) {
    if (tag == nullptr) return true;
    for (const char* type : {"str", "int", "float", "bool", "null", "seq", "map", "merge"}) {
      if (View(tag) == absl::StrCat("tag:yaml.org,2002:", type)) return true;
    }
    return builder_.Fail(
        MakeParseError(line_, kSyntaxError,
                       "YAML tags are not supported; quote text that begins with !", View(tag)));
  }

  bool ReadScalar(const yaml_event_t& event) {
    const auto& scalar = event.data.scalar;
    const std::string_view text(reinterpret_cast<const char*>(scalar.value), scalar.length);
    const bool plain = scalar.style == YAML_PLAIN_SCALAR_STYLE && View(scalar.tag) != YAML_STR_TAG;
    if (plain && text == "<<") return builder_.MergeKey();
    if (plain && like_json_ && (text.starts_with("//") || text.starts_with("/*"))) {
      return builder_.Fail(MakeParseError(
          line_, kSyntaxError, "a comment in YAML begins with #; quote this if it is text", text));
    }
    const bool null = View(scalar.tag) == YAML_NULL_TAG ||
                      (plain && (text.empty() || text == "~" || text == "null" || text == "Null" ||
                                 text == "NULL"));
    return builder_.Scalar(null ? Kind::kNull : Kind::kText, text, View(scalar.anchor));
  }

  Builder& builder_;
  std::size_t lines_before_;
  std::size_t line_ = 1;
  std::size_t depth_ = 0;
  bool like_json_ = false;  // The whole document is in braces.
};

}  // namespace

std::optional<ParseError> ReadYaml(std::string_view text, std::size_t lines_before, Tree& tree) {
  // libyaml takes quadratic time over these, and they serve only tags.
  if (const std::size_t offset = text.find("\n%TAG"); offset != std::string_view::npos) {
    return MakeParseError(lines_before + LineAt(text, offset + 1), kSyntaxError,
                          "%TAG is not supported");
  }
  yaml_parser_t parser;
  FAIRFILL_CHECK(yaml_parser_initialize(&parser) == 1);
  const absl::Cleanup delete_parser = [&parser] { yaml_parser_delete(&parser); };
  yaml_parser_set_encoding(&parser, YAML_UTF8_ENCODING);
  yaml_parser_set_input_string(&parser, reinterpret_cast<const yaml_char_t*>(text.data()),
                               text.size());
  Builder builder(tree);
  EventReader reader(builder, lines_before);
  for (bool more = true; more;) {
    yaml_event_t event;
    if (yaml_parser_parse(&parser, &event) == 0) return ParseErrorOf(parser, text, lines_before);
    more = reader.Read(event);
    yaml_event_delete(&event);
  }
  return builder.problem();
}

}  // namespace fairfill::document
