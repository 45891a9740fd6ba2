#include "client/import/kubernetes/log_filter.h"

#include <algorithm>

namespace fairfill::importer {
namespace {

constexpr std::string_view kLogStart = "\n==== START logs for ";
constexpr std::string_view kEndOfOldDump = "\nCluster info dumped to ";
constexpr std::size_t kLongestMarker = 1024;

std::string_view TakeBytes(std::string_view& text, std::size_t bytes) {
  const std::string_view taken = text.substr(0, bytes);
  text.remove_prefix(taken.size());
  return taken;
}

// How much of `text`, which holds no whole marker, is sure to be no part of one.
std::size_t SafeLength(std::string_view text, bool last) {
  return last ? text.size() : text.size() - std::min(text.size(), kLongestMarker);
}

}  // namespace

std::string LogFilter::Filter(std::string_view block, bool last) {
  std::string_view rest = kept_ += block;
  std::string passed;
  while (in_log() ? SkipLog(rest, last, passed) : PassText(rest, last, passed)) {
  }
  kept_.erase(0, kept_.size() - rest.size());
  return passed;
}

bool LogFilter::PassText(std::string_view& rest, bool last, std::string& passed) {
  const std::size_t start = rest.find(kLogStart);
  if (start == std::string_view::npos) {
    const std::size_t farewell = rest.find(kEndOfOldDump, SafeLength(rest, false));
    if (last && farewell != std::string_view::npos) rest = rest.substr(0, farewell + 1);
    passed += TakeBytes(rest, SafeLength(rest, last));
    return false;
  }
  passed += TakeBytes(rest, start);
  if (!last && rest.size() < kLongestMarker) return false;
  // The end names the same container, so a log that quotes another's does not end there.
  const std::string_view subject = rest.substr(kLogStart.size(), kLongestMarker / 2);
  end_marker_ =
      "==== END logs for " + std::string(subject.substr(0, subject.find_first_of("\r\n")));
  end_marker_.erase(end_marker_.find_last_not_of(" \t") + 1);
  return true;
}

// A log need not end its last line, so the marker may stand anywhere.
bool LogFilter::SkipLog(std::string_view& rest, bool last, std::string& passed) {
  const std::size_t end = rest.find(end_marker_);
  const bool found = end != std::string_view::npos;
  const std::string_view log =
      TakeBytes(rest, found ? end + end_marker_.size() : SafeLength(rest, last));
  passed.append(std::count(log.begin(), log.end(), '\n'), '\n');
  if (found) end_marker_.clear();
  return found;
}

}  // namespace fairfill::importer
