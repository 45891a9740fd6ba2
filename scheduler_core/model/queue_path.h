#pragma once

#include <string_view>

// Queues are named by paths, such as "research/vision". The root's is empty.
namespace fairfill {

inline std::string_view ParentPath(std::string_view path) {
  const std::size_t slash = path.rfind('/');
  return slash == std::string_view::npos ? std::string_view() : path.substr(0, slash);
}

inline bool IsAtOrBelow(std::string_view path, std::string_view above) {
  return above.empty() ||
         (path.starts_with(above) && (path.size() == above.size() || path[above.size()] == '/'));
}

}  // namespace fairfill
