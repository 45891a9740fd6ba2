#pragma once

#include <algorithm>
#include <cstddef>
#include <string_view>

#include "client/csv/records.h"

namespace fairfill::csv {

// Walks the lines of a text that are not blank.
class Lines {
 public:
  explicit Lines(std::string_view text) : rest_(text) {}

  // False at the end.
  bool Next() {
    while (!rest_.empty()) {
      text_ = rest_.substr(0, rest_.find('\n'));
      rest_.remove_prefix(std::min(text_.size() + 1, rest_.size()));
      ++number_;
      if (!Trim(text_).empty()) return true;
    }
    return false;
  }

  std::string_view text() const { return text_; }
  std::size_t number() const { return number_; }

 private:
  std::string_view rest_;
  std::string_view text_;
  std::size_t number_ = 0;
};

}  // namespace fairfill::csv
