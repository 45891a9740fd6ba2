#pragma once

#include <cstddef>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace fairfill::importer {

// What could not be carried over: one line for each kind of loss, however many it strikes.
class Warnings {
 public:
  // `loss` is a literal, so that the lines stay few. `subject` may be any text.
  void Add(const char* loss, std::string_view subject);

  // Each reads "LOSS: a, b, c and 7 more", and is safe to print.
  std::vector<std::string> Lines(std::size_t most_subjects) const;

 private:
  std::map<std::string_view, std::set<std::string>> subjects_;
};

}  // namespace fairfill::importer
