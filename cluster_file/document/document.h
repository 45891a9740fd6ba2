#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "cluster_file/document/code_page.h"

// YAML and JSON files as read-only trees of text, with no schema. Aliases and merge keys are
// resolved, keys are unique within a mapping, and numbers keep their digits.
namespace fairfill::document {

inline constexpr std::size_t kMaxBytes = std::size_t{128} << 20U;
inline constexpr std::size_t kMaxValues = 10'000'000;  // Keys count too.
inline constexpr std::size_t kMaxDepth = 64;

enum class Kind : std::uint8_t { kNull, kText, kList, kMapping };

// Flat storage: a node costs 20 bytes and its text.
struct Tree {
  struct Record {
    Kind kind = Kind::kNull;
    std::uint32_t line = 0;
    std::uint32_t begin = 0;  // In `text` for a scalar, otherwise in `children`.
    std::uint32_t size = 0;
  };

  std::deque<Record> records;
  std::deque<std::uint32_t> children;  // A mapping's alternate between key and value.
  std::string text;
  std::vector<std::uint32_t> roots;
};

// A cheap handle, valid while its File lives.
class Node {
 public:
  Node(const Tree& tree, std::uint32_t index) : tree_(&tree), record_(tree.records[index]) {}

  Kind kind() const { return record_.kind; }
  std::size_t line() const { return record_.line; }

  // A scalar as it was written, without quotes. Empty for a list or a mapping.
  std::string_view text() const;

  // The number of a list's items or a mapping's entries. Zero for a scalar.
  std::size_t size() const;
  Node item(std::size_t i) const { return Child(i); }
  Node key(std::size_t i) const { return Child(2 * i); }
  Node value(std::size_t i) const { return Child(2 * i + 1); }

  // The value under a key. Absent if it is null, or if this is not a mapping.
  std::optional<Node> Find(std::string_view name) const;

 private:
  Node Child(std::size_t i) const { return {*tree_, tree_->children[record_.begin + i]}; }

  const Tree* tree_;
  Tree::Record record_;
};

// How much a value holds once its aliases are written out.
struct ExpandedSize {
  std::size_t values = 0;
  std::size_t bytes = 0;
};

// Refuses what passes kMaxValues or kMaxBytes.
absl::Status CheckExpandedSize(ExpandedSize expanded);

// Puts "NAME:LINE: " before an error. An OK status stays OK.
absl::Status AtLine(std::string_view name, std::size_t line, const absl::Status& status);

// The error for a file that the system could not open or read.
absl::Status Unreadable(std::string_view name, int error_number);

class File {
 public:
  // Errors begin "NAME:LINE: ". `lines_before` is for a chunk of a longer file.
  static absl::StatusOr<File> Parse(std::string_view bytes, std::string_view name,
                                    std::size_t lines_before = 0);

  // The same for the file at `path`. "-" is standard input.
  static absl::StatusOr<File> Read(const std::string& path, const Decoding& decoding = {});

  // The roots of the documents that are not empty.
  std::vector<Node> documents() const;

  // Puts "NAME:LINE: " before an error. The line is that of the error's field, read as a path
  // from `root`, or else of the nearest thing around it. An OK status stays OK.
  absl::Status Locate(Node root, const absl::Status& status) const;
  absl::Status AtLine(std::size_t line, const absl::Status& status) const;

 private:
  explicit File(std::string_view name) : name_(name) {}

  std::string name_;
  std::unique_ptr<Tree> tree_;
};

}  // namespace fairfill::document
