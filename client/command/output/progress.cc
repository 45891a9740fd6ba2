#include "client/command/output/progress.h"

#include <chrono>
#include <utility>

namespace fairfill::cli {

Progress::Progress(const Console& console, std::string activity) : activity_(std::move(activity)) {
  if (console.shows_progress) thread_ = std::thread([this, &err = console.err] { Show(err); });
}

Progress::~Progress() {
  {
    const std::lock_guard lock(mutex_);
    done_ = true;
  }
  finished_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void Progress::Set(std::string activity) {
  const std::lock_guard lock(mutex_);
  activity_ = std::move(activity);
}

void Progress::Show(std::ostream& terminal) {
  std::unique_lock lock(mutex_);
  int seconds = 0;
  while (!finished_.wait_for(lock, std::chrono::seconds(1), [this] { return done_; })) {
    terminal << Console::kClearLine << activity_ << " (" << ++seconds << "s)" << std::flush;
  }
  if (seconds > 0) terminal << Console::kClearLine << std::flush;
}

}  // namespace fairfill::cli
