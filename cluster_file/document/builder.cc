#include "cluster_file/document/builder.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "base/errors.h"

namespace fairfill::document {

bool Builder::Scalar(Kind kind, std::string_view text, std::string_view anchor) {
  const ExpandedSize expanded = {1, text.size()};
  if (!Grow(expanded)) return false;
  const std::uint32_t index = Store({kind, line_, static_cast<std::uint32_t>(tree_.text.size()),
                                     static_cast<std::uint32_t>(text.size())});
  tree_.text += text;
  if (!anchor.empty()) anchors_[std::string(anchor)] = {index, expanded};
  return Attach(index);
}

bool Builder::MergeKey() {
  if (ExpectsKey()) open_.back().merge_key = pending_.size();
  return Scalar(Kind::kText, "<<");
}

// An anchor is known only once its value is complete, so no value can contain itself.
bool Builder::Alias(std::string_view anchor) {
  const auto found = anchors_.find(std::string(anchor));
  if (found == anchors_.end()) {
    return Fail(
        MakeParseError(line_, kSyntaxError,
                       "no complete value above has this anchor; quote text that begins with *",
                       "*" + std::string(anchor)));
  }
  if (!Grow(found->second.expanded)) return false;
  Tree::Record record = tree_.records[found->second.index];
  record.line = line_;
  return Attach(Store(record));
}

bool Builder::Open(Kind kind, std::string_view anchor) {
  if (open_.size() == kMaxDepth)
    return Fail({line_, OverLimit("", kMaxDepth, "levels of nesting")});
  open_.push_back({kind, line_, std::string(anchor), expanded_, pending_.size()});
  return Grow({1, 0});
}

bool Builder::Close() {
  const Collection& collection = open_.back();
  const std::size_t begin = tree_.children.size();
  if (collection.kind == Kind::kList) {
    tree_.children.insert(tree_.children.end(), pending_.begin() + collection.first_child,
                          pending_.end());
  } else if (!StoreEntries(collection)) {
    return false;
  }
  const std::uint32_t index =
      Store({collection.kind, collection.line, static_cast<std::uint32_t>(begin),
             static_cast<std::uint32_t>(tree_.children.size() - begin)});
  if (!collection.anchor.empty()) {
    anchors_[collection.anchor] = {index,
                                   {expanded_.values - collection.extent_before.values,
                                    expanded_.bytes - collection.extent_before.bytes}};
  }
  pending_.resize(collection.first_child);
  open_.pop_back();
  return Attach(index);
}

bool Builder::Fail(ParseError problem) {
  problem_ = std::move(problem);
  return false;
}

bool Builder::ExpectsKey() const {
  return !open_.empty() && open_.back().kind == Kind::kMapping &&
         (pending_.size() - open_.back().first_child) % 2 == 0;
}

bool Builder::Grow(ExpandedSize expanded) {
  expanded_.values += expanded.values;
  expanded_.bytes += expanded.bytes;
  absl::Status status = CheckExpandedSize(expanded_);
  return status.ok() || Fail({line_, std::move(status)});
}

std::uint32_t Builder::Store(Tree::Record record) {
  tree_.records.push_back(record);
  return static_cast<std::uint32_t>(tree_.records.size() - 1);
}

bool Builder::Attach(std::uint32_t index) {
  const Node node(tree_, index);
  if (open_.empty()) {
    if (node.kind() != Kind::kNull) tree_.roots.push_back(index);
    return true;
  }
  if (ExpectsKey() && (node.kind() == Kind::kList || node.kind() == Kind::kMapping)) {
    return Fail(
        MakeParseError(node.line(), kSyntaxError,
                       "a key must be text, not a list or a mapping; is this a template that "
                       "was not filled in?"));
  }
  pending_.push_back(index);
  return true;
}

// A mapping's own keys come first, so that they win over merged ones.
bool Builder::StoreEntries(const Collection& mapping) {
  key_lines_.clear();
  for (std::size_t i = mapping.first_child; i < pending_.size(); i += 2) {
    const Node key(tree_, pending_[i]);
    if (const auto [first, fresh] = key_lines_.try_emplace(key.text(), key.line()); !fresh) {
      const char* advice = key.text() == "<<" ? "write <<: [*a, *b]" : "keep one, or join the two";
      return Fail(
          {key.line(),
           Error(absl::StatusCode::kInvalidArgument, {"DUPLICATE_KEY", PathOf(key.text())},
                 absl::StrCat("given twice, first on line ", first->second, "; ", advice))});
    }
    if (i == mapping.merge_key) continue;
    tree_.children.insert(tree_.children.end(), {pending_[i], pending_[i + 1]});
  }
  if (!mapping.merge_key) return true;

  const std::uint32_t source = pending_[*mapping.merge_key + 1];
  const Tree::Record record = tree_.records[source];
  if (record.kind != Kind::kList) return StoreMerged(source);
  for (std::size_t i = 0; i < record.size; ++i) {
    if (!StoreMerged(tree_.children[record.begin + i])) return false;
  }
  return true;
}

bool Builder::StoreMerged(std::uint32_t source) {
  const Tree::Record record = tree_.records[source];
  if (record.kind != Kind::kMapping) {
    return Fail(
        {record.line, InvalidField(PathOf("<<"), Node(tree_, source).text(),
                                   "expected a mapping, such as *name, or a list of them")});
  }
  for (std::size_t i = record.begin; i < record.begin + record.size; i += 2) {
    const std::uint32_t key = tree_.children[i];
    const std::uint32_t value = tree_.children[i + 1];
    if (key_lines_.try_emplace(Node(tree_, key).text(), record.line).second) {
      tree_.children.insert(tree_.children.end(), {key, value});
    }
  }
  return true;
}

// The path of a key of the innermost open mapping.
std::string Builder::PathOf(std::string_view key) const {
  std::string path;
  for (std::size_t i = 0; i + 1 < open_.size(); ++i) {
    const std::size_t position = open_[i + 1].first_child - open_[i].first_child;
    if (open_[i].kind == Kind::kList) {
      absl::StrAppend(&path, "[", position, "]");
    } else if (position % 2 == 1) {
      if (!path.empty()) path += '.';
      path += Node(tree_, pending_[open_[i + 1].first_child - 1]).text();
    }
  }
  if (!path.empty()) path += '.';
  return path.append(key);
}

}  // namespace fairfill::document
