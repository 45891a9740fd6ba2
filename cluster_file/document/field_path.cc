#include "cluster_file/document/field_path.h"

#include <charconv>

#include "base/text.h"

namespace fairfill::document {
namespace {

struct PathPosition {
  Node node;
  std::size_t line;
  std::string_view path;  // What is left to follow.
};

std::optional<PathPosition> EnterList(Node list, std::string_view path) {
  const std::size_t close = path.find(']');
  if (!path.starts_with('[') || close == std::string_view::npos) return std::nullopt;
  std::size_t index = list.size();
  std::from_chars(path.data() + 1, path.data() + close, index);
  if (index >= list.size()) return std::nullopt;
  return PathPosition{list.item(index), list.item(index).line(), path.substr(close + 1)};
}

// Keys may hold dots themselves, as nvidia.com/gpu does, so the longest that fits is taken.
std::optional<PathPosition> EnterMapping(Node mapping, std::string_view path) {
  if (path.starts_with('.')) path.remove_prefix(1);
  std::optional<PathPosition> best;
  for (std::size_t i = 0; i < mapping.size(); ++i) {
    const std::string key = Printable(mapping.key(i).text());
    if (key.empty() || !path.starts_with(key)) continue;
    const std::string_view rest = path.substr(key.size());
    const bool whole = rest.empty() || rest[0] == '.' || rest[0] == '[';
    if (whole && (!best || rest.size() < best->path.size())) {
      best = PathPosition{mapping.value(i), mapping.key(i).line(), rest};
    }
  }
  return best;
}

std::optional<PathPosition> Enter(const PathPosition& position) {
  if (position.node.kind() == Kind::kList) return EnterList(position.node, position.path);
  return EnterMapping(position.node, position.path);
}

}  // namespace

std::size_t LineOf(Node root, const ErrorDetail& detail) {
  PathPosition position = {root, root.line(), detail.field};
  while (const std::optional<PathPosition> next = Enter(position)) position = *next;

  // An error about one item or key may name only the collection, and quote the culprit.
  for (std::size_t i = 0; !detail.value.empty() && i < position.node.size(); ++i) {
    const Node part =
        position.node.kind() == Kind::kList ? position.node.item(i) : position.node.key(i);
    if (Printable(part.text()) == detail.value) return part.line();
  }
  return position.line;
}

}  // namespace fairfill::document
