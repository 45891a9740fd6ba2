#pragma once

#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>

#include "client/command/command.h"

namespace fairfill::cli {

// While it lives, one line at a terminal says what is being done and for how long. Quick work
// shows nothing. Destroy it before printing a result.
class Progress {
 public:
  Progress(const Console& console, std::string activity);
  ~Progress();

  void Set(std::string activity);

 private:
  void Show(std::ostream& terminal);

  std::mutex mutex_;
  std::condition_variable finished_;
  std::string activity_;
  bool done_ = false;
  std::thread thread_;
};

}  // namespace fairfill::cli
