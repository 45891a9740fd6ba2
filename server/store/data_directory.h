#pragma once

#include <filesystem>
#include <memory>

#include "server/store/store.h"

namespace fairfill::server {

// A directory that this process alone uses, for as long as the object lives.
//
// Its lock file also notes how far the log has got. SQLite takes a damaged write-ahead log for one
// that was cut short by a crash, and drops the rest in silence; the note is how we can tell.
class DataDirectory {
 public:
  // Creates it if need be.
  static absl::StatusOr<std::unique_ptr<DataDirectory>> Lock(const std::filesystem::path& path);
  ~DataDirectory();

  // Never ahead of the log. It is not synced, so after a power cut it may be behind.
  Position NotedPosition() const;
  void NotePosition(Position position) const;

  // Renames a file within the directory, durably.
  absl::Status Rename(const std::filesystem::path& from, const std::filesystem::path& to) const;

 private:
  DataDirectory(std::filesystem::path path, int lock_file)
      : path_(std::move(path)), lock_file_(lock_file) {}

  std::filesystem::path path_;
  int lock_file_;
};

}  // namespace fairfill::server
