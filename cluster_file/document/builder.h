#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "cluster_file/document/document.h"
#include "cluster_file/document/parse_error.h"

namespace fairfill::document {

// Makes a Tree of a parser's events, and holds the rules that YAML and JSON share: unique keys and
// the limits. A method that returns false has set problem(), and the builder is then spent.
class Builder {
 public:
  explicit Builder(Tree& tree) : tree_(tree) {}

  // The line of the events that follow.
  void set_line(std::size_t line) { line_ = static_cast<std::uint32_t>(line); }

  bool Scalar(Kind kind, std::string_view text, std::string_view anchor = "");
  bool MergeKey();
  bool Alias(std::string_view anchor);
  bool Open(Kind kind, std::string_view anchor = "");
  bool Close();

  bool Fail(ParseError problem);
  const std::optional<ParseError>& problem() const { return problem_; }

 private:
  struct Collection {
    Kind kind;
    std::uint32_t line;
    std::string anchor;
    ExpandedSize extent_before;
    std::size_t first_child;                    // In pending_.
    std::optional<std::size_t> merge_key = {};  // In pending_.
  };
  struct Anchor {
    std::uint32_t index;
    ExpandedSize expanded;
  };

  bool ExpectsKey() const;
  bool Grow(ExpandedSize expanded);
  std::uint32_t Store(Tree::Record record);
  bool Attach(std::uint32_t index);
  bool StoreEntries(const Collection& mapping);
  bool StoreMerged(std::uint32_t source);
  std::string PathOf(std::string_view key) const;

  Tree& tree_;
  std::uint32_t line_ = 1;
  ExpandedSize expanded_;
  std::vector<Collection> open_;
  std::vector<std::uint32_t> pending_;  // The children so far of all open collections.
  absl::flat_hash_map<std::string, Anchor> anchors_;
  absl::flat_hash_map<std::string_view, std::size_t> key_lines_;  // Of the mapping being closed.
  std::optional<ParseError> problem_;
};

}  // namespace fairfill::document
