#pragma once

#include <algorithm>
#include <string>
#include <string_view>

#include "absl/strings/ascii.h"

namespace fairfill::server::views {

// Whether the queue `path` is `top` or below it. The root's path is empty.
inline bool IsWithin(std::string_view path, std::string_view top) {
  return top.empty() ||
         (path.starts_with(top) && (path.size() == top.size() || path[top.size()] == '/'));
}

// What a viewer wants to see of a table.
struct Listing {
  std::string queue;  // Only what is in or below this one.
  std::string search;
  std::size_t page = 0;

  // Whether the name contains the search, in any case.
  bool Finds(std::string_view name) const {
    const auto same = [](char a, char b) {
      return absl::ascii_tolower(a) == absl::ascii_tolower(b);
    };
    return std::search(name.begin(), name.end(), search.begin(), search.end(), same) != name.end();
  }
};

}  // namespace fairfill::server::views
