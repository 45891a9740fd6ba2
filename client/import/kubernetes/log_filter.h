#pragma once

#include <string>
#include <string_view>

namespace fairfill::importer {

// Takes the containers' logs out of `kubectl cluster-info dump`, block by block. Their line ends
// stay, so that what follows keeps its line numbers. Other text passes unchanged.
class LogFilter {
 public:
  // What of `block` and of earlier ones can be passed on. Keeps back at most a marker's length.
  std::string Filter(std::string_view block, bool last);

  // After the last block: whether the dump was cut short.
  bool in_log() const { return !end_marker_.empty(); }

 private:
  // Each takes from `rest`, and returns whether it reached its marker.
  bool PassText(std::string_view& rest, bool last, std::string& passed);
  bool SkipLog(std::string_view& rest, bool last, std::string& passed);

  std::string kept_;
  std::string end_marker_;
};

}  // namespace fairfill::importer
