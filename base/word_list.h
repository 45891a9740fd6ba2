#pragma once

#include <algorithm>
#include <cstddef>
#include <string_view>

namespace fairfill {

// Whether `word` is one of `words`, which have spaces between them.
constexpr bool IsOneOf(std::string_view word, std::string_view words) {
  while (!words.empty()) {
    const std::size_t length = std::min(words.find(' '), words.size());
    if (words.substr(0, length) == word) return true;
    words.remove_prefix(std::min(length + 1, words.size()));
  }
  return false;
}

}  // namespace fairfill
