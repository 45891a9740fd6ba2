#include "client/import/chunks.h"

#include <optional>
#include <string>
#include <string_view>

#include "base/errors.h"

namespace fairfill::importer {
namespace {

// A chunk is the text before `end`, and `closer`. The next is `opener`, and the text from `resume`.
struct SplitPoint {
  std::size_t end = 0;
  std::size_t resume = 0;
  std::string_view closer = {};
  std::string_view opener = {};
};

std::string_view WithoutMark(std::string_view text) {
  return text.starts_with("\uFEFF") ? text.substr(3) : text;
}

// A splitter is shown the same text again each time that it has grown.
class JsonSplitter {
 public:
  JsonSplitter(std::size_t start, std::size_t least) : position_(start), least_(least) {}

  std::optional<SplitPoint> Find(std::string_view text) {
    for (; position_ < text.size() && !lost_; ++position_) {
      const char c = text[position_];
      if (in_string_) {
        ReadInString(text, c);
      } else if (c != ' ' && c != '\n' && c != '\r' && c != '\t') {
        if (const std::optional<SplitPoint> cut = ReadToken(c)) return cut;
      }
    }
    return std::nullopt;
  }

 private:
  void ReadInString(std::string_view text, char c) {
    if (c == '\\') ++position_;
    if (c != '"') return;
    in_string_ = false;
    if (depth_ == 1) after_items_ = text.substr(0, position_).ends_with("\"items");
  }

  std::optional<SplitPoint> ReadToken(char c) {
    const bool opens = c == '{' || c == '[';
    const bool enough = position_ >= least_;
    // Brackets may hide in comments and in YAML's single quotes.
    lost_ = c == '/' || (depth_ > 0 && (c == '#' || c == '\''));
    if (depth_ == 0 && started_ && !lost_ && (enough || !opens))
      return SplitPoint{position_, position_};
    started_ = true;
    if (c == ',' && enough && depth_ == list_depth_) {
      if (depth_ == 1) return SplitPoint{position_, position_ + 1, "]", "["};
      return SplitPoint{position_, position_ + 1, "]}", "{\"items\":["};
    }
    if (c == '[' && list_depth_ == 0 && (depth_ == 0 || (depth_ == 1 && after_items_))) {
      list_depth_ = depth_ + 1;
    }
    if (opens) ++depth_;
    if ((c == '}' || c == ']') && depth_-- == list_depth_) list_depth_ = 0;
    in_string_ = c == '"';
    return std::nullopt;
  }

  std::size_t position_;
  std::size_t least_;
  std::size_t depth_ = 0;
  std::size_t list_depth_ = 0;  // Of the open list of objects, or 0.
  bool started_ = false;
  bool in_string_ = false;
  bool after_items_ = false;
  bool lost_ = false;
};

class YamlSplitter {
 public:
  explicit YamlSplitter(std::size_t least) : least_(least) {}

  std::optional<SplitPoint> Find(std::string_view text) {
    for (std::size_t end = 0; (end = text.find('\n', searched_)) != std::string_view::npos;) {
      std::string_view line = WithoutMark(text.substr(position_, end - position_));
      line = line.substr(0, line.find_last_not_of(" \t\r") + 1);
      const std::size_t indent = line.find_first_not_of(' ');
      if (!line.empty() && line[indent] != '#') {
        const std::optional<SplitPoint> cut = ReadLine(line, indent);
        if (cut && position_ > 0) return cut;
        value_follows_ = line.ends_with(':') || line.ends_with('[') || line.ends_with(',');
      }
      searched_ = position_ = end + 1;
    }
    searched_ = text.size();
    return std::nullopt;
  }

 private:
  std::optional<SplitPoint> ReadLine(std::string_view line, std::size_t indent) {
    const bool enough = position_ >= least_;
    if (in_items_ && line.substr(indent).starts_with("- ")) {
      if (enough && indent == item_indent_) return SplitPoint{position_, position_, "", "items:\n"};
      if (!item_indent_ && value_follows_) item_indent_ = indent;
      return std::nullopt;
    }
    if (indent > 0) {
      in_items_ = in_items_ && item_indent_;
      return std::nullopt;
    }
    const bool marker = line == "---" || line.starts_with("--- ");
    const bool version = line.starts_with("apiVersion:");
    const bool joined = (version && has_version_) || (line[0] == '{' && !value_follows_);
    const bool cut = joined || (marker && enough);
    has_version_ = !marker && (has_version_ || version);
    in_items_ = line == "items:";
    item_indent_.reset();
    return cut ? std::optional(SplitPoint{position_, position_}) : std::nullopt;
  }

  std::size_t least_;
  std::size_t position_ = 0;  // Of the next line.
  std::size_t searched_ = 0;  // For that line's end.
  std::optional<std::size_t> item_indent_;
  bool in_items_ = false;
  bool has_version_ = false;
  bool value_follows_ = false;
};

// Reads on to the end of the chunk that begins the source's text.
absl::StatusOr<SplitPoint> FindSplitPoint(Source& source, std::size_t least) {
  const std::string& text = source.text();
  const std::size_t mark = text.size() - WithoutMark(text).size();
  const std::size_t start = text.find_first_not_of(" \t\r\n", mark);
  const bool is_json = start != std::string::npos && (text[start] == '{' || text[start] == '[');
  JsonSplitter json(start, least);
  YamlSplitter yaml(least);
  while (true) {
    if (const std::optional<SplitPoint> cut = is_json ? json.Find(text) : yaml.Find(text))
      return *cut;
    if (source.at_end()) return SplitPoint{text.size(), text.size()};
    FAIRFILL_RETURN_IF_ERROR(source.ReadMore());
  }
}

}  // namespace

absl::Status ForEachChunk(Source& source, std::size_t chunk_bytes,
                          const std::function<absl::Status(const document::File&)>& visit) {
  while (!source.text().empty()) {
    FAIRFILL_ASSIGN_OR_RETURN(const SplitPoint cut, FindSplitPoint(source, chunk_bytes));
    const std::string chunk = source.text().substr(0, cut.end).append(cut.closer);
    FAIRFILL_ASSIGN_OR_RETURN(const document::File file,
                              document::File::Parse(chunk, source.name(), source.lines_before()));
    FAIRFILL_RETURN_IF_ERROR(visit(file));
    source.Drop(cut.resume, cut.opener);
  }
  return absl::OkStatus();
}

}  // namespace fairfill::importer
