#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "base/errors.h"
#include "server/logging/log.h"

namespace fairfill::server {

// An empty path reads as nothing.
absl::StatusOr<std::vector<std::string>> ReadSmallFiles(const std::vector<std::string>& paths);

// A value made from files that may be replaced while the service runs. If they cannot be read, or
// are caught half replaced, the last good value stays in use.
template <typename Value>
class Reloaded {
 public:
  using Contents = std::vector<std::string>;
  using Parser = std::function<absl::StatusOr<Value>(const Contents&)>;

  Reloaded(const char* what, std::vector<std::string> paths, Parser parse)
      : what_(what), paths_(std::move(paths)), parse_(std::move(parse)) {}

  // Returns whether the value has changed. For one thread at a time.
  absl::StatusOr<bool> Load() {
    FAIRFILL_ASSIGN_OR_RETURN(Contents contents, ReadSmallFiles(paths_));
    if (contents == contents_) return false;
    FAIRFILL_ASSIGN_OR_RETURN(Value value, parse_(contents));
    contents_ = std::move(contents);
    const std::lock_guard lock(mutex_);
    value_ = std::make_shared<const Value>(std::move(value));
    return true;
  }

  // Load, with the outcome logged.
  bool Reload() {
    const absl::StatusOr<bool> changed = Load();
    const std::string error(changed.status().message());
    if (std::exchange(last_error_, error) != error && !changed.ok()) {
      Log(LogLevel::kError, "reload failed; the old ones stay in use",
          {{"what", what_}, {"error", error}});
    }
    if (changed.value_or(false)) Log(LogLevel::kInfo, "reloaded", {{"what", what_}});
    return changed.value_or(false);
  }

  // For any thread.
  std::shared_ptr<const Value> value() const {
    const std::lock_guard lock(mutex_);
    return value_;
  }

 private:
  const char* what_;
  const std::vector<std::string> paths_;
  const Parser parse_;
  Contents contents_;
  std::string last_error_;
  mutable std::mutex mutex_;
  std::shared_ptr<const Value> value_;
};

}  // namespace fairfill::server
