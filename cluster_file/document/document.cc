#include "cluster_file/document/document.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/text.h"
#include "cluster_file/document/encoding.h"
#include "cluster_file/document/field_path.h"
#include "cluster_file/document/syntax.h"

namespace fairfill::document {
namespace {

constexpr std::size_t kLongestFileName = 1024;

// Stops soon after the limit, so that an endless stream is refused too.
absl::StatusOr<std::string> ReadBytes(std::FILE* stream, std::string_view name) {
  std::string bytes;
  std::array<char, 65'536> block;
  while (bytes.size() <= kMaxBytes && std::feof(stream) == 0) {
    const std::size_t count = std::fread(block.data(), 1, block.size(), stream);
    if (std::ferror(stream) != 0) return Unreadable(name, errno);
    bytes.append(block.data(), count);
  }
  return bytes;
}

// YAML's flow style begins as JSON does, so text that is not JSON gets a second reading. If both
// fail, the one that got further has the better account.
std::optional<ParseError> Build(std::string_view text, std::size_t lines_before, Tree& tree) {
  std::optional<ParseError> as_json;
  if (const std::size_t first = text.find_first_not_of(" \t\n");
      first != std::string_view::npos && std::string_view("{[/").find(text[first]) != text.npos) {
    as_json = ReadJson(text, lines_before, tree);
    if (!as_json) return std::nullopt;
    if (DetailOf(as_json->status).reason != kSyntaxError) return as_json;
    if (tree.text.empty()) as_json.reset();  // Not even one key was JSON.
    tree = {};
  }
  std::optional<ParseError> as_yaml = ReadYaml(text, lines_before, tree);
  const bool json_knows_better = as_yaml && as_json && as_json->line >= as_yaml->line &&
                                 DetailOf(as_yaml->status).reason == kSyntaxError;
  return json_knows_better ? as_json : as_yaml;
}

}  // namespace

std::string_view Node::text() const {
  if (kind() == Kind::kList || kind() == Kind::kMapping) return {};
  return std::string_view(tree_->text).substr(record_.begin, record_.size);
}

std::size_t Node::size() const {
  if (kind() == Kind::kMapping) return record_.size / 2;
  return kind() == Kind::kList ? record_.size : 0;
}

std::optional<Node> Node::Find(std::string_view name) const {
  for (std::size_t i = 0; kind() == Kind::kMapping && i < size(); ++i) {
    if (key(i).text() == name && value(i).kind() != Kind::kNull) return value(i);
  }
  return std::nullopt;
}

absl::Status CheckExpandedSize(ExpandedSize expanded) {
  if (expanded.values > kMaxValues)
    return OverLimit("", kMaxValues, "keys and values, written out");
  if (expanded.bytes > kMaxBytes)
    return OverLimit("", kMaxBytes >> 20U, "MiB of text, written out");
  return absl::OkStatus();
}

absl::Status AtLine(std::string_view name, std::size_t line, const absl::Status& status) {
  if (status.ok()) return status;
  const std::string message =
      absl::StrCat(Printable(name, kLongestFileName), ":", line, ": ", status.message());
  return WithDetail(absl::Status(status.code(), message), DetailOf(status));
}

absl::Status Unreadable(std::string_view name, int error_number) {
  const absl::Status status =
      absl::ErrnoToStatus(error_number, Printable(name, kLongestFileName) + ": cannot read");
  return WithDetail(status, {"UNREADABLE_FILE"});
}

absl::StatusOr<File> File::Parse(std::string_view bytes, std::string_view name,
                                 std::size_t lines_before) {
  File file(name);
  if (bytes.size() > kMaxBytes) {
    return file.AtLine(1, OverLimit("", kMaxBytes >> 20U, "MiB in one file"));
  }
  file.tree_ = std::make_unique<Tree>();
  std::string text;
  std::optional<ParseError> problem = Decode(bytes, text);
  if (problem) return file.AtLine(lines_before + problem->line, problem->status);
  problem = Build(text, lines_before, *file.tree_);
  if (problem) return file.AtLine(problem->line, problem->status);
  return file;
}

absl::StatusOr<File> File::Read(const std::string& path, const Decoding& decoding) {
  const bool piped = path == "-";
  const std::string name = piped ? "<stdin>" : path;
  std::FILE* stream = piped ? stdin : std::fopen(path.c_str(), "rb");
  if (stream == nullptr) return Unreadable(name, errno);
  absl::StatusOr<std::string> bytes = ReadBytes(stream, name);
  if (!piped) std::fclose(stream);
  if (bytes.ok() && bytes->size() <= kMaxBytes) bytes = DecodeFile(*bytes, name, decoding);
  if (!bytes.ok()) return bytes.status();
  return Parse(*bytes, name);
}

std::vector<Node> File::documents() const {
  std::vector<Node> roots;
  roots.reserve(tree_->roots.size());
  for (const std::uint32_t index : tree_->roots) roots.emplace_back(*tree_, index);
  return roots;
}

absl::Status File::Locate(Node root, const absl::Status& status) const {
  return status.ok() ? status : AtLine(LineOf(root, DetailOf(status)), status);
}

absl::Status File::AtLine(std::size_t line, const absl::Status& status) const {
  return document::AtLine(name_, line, status);
}

}  // namespace fairfill::document
