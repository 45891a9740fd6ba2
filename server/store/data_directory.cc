#include "server/store/data_directory.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <cerrno>

#include "base/errors.h"

namespace fairfill::server {
namespace {

// A position and its complement, so that anything else in the file reads as no note.
using Note = std::array<Position, 2>;

absl::Status SystemError(const std::string& what) {
  return absl::UnavailableError(what + ": " + std::generic_category().message(errno));
}

absl::Status SyncDirectory(const std::filesystem::path& path) {
  const int directory = open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  absl::Status status =
      directory >= 0 && fsync(directory) == 0 ? absl::OkStatus() : SystemError("cannot sync it");
  if (directory >= 0) close(directory);
  return status;
}

}  // namespace

absl::StatusOr<std::unique_ptr<DataDirectory>> DataDirectory::Lock(
    const std::filesystem::path& path) {
  std::error_code error;
  if (std::filesystem::create_directories(path, error)) {
    std::filesystem::permissions(path, std::filesystem::perms::owner_all, error);
    FAIRFILL_RETURN_IF_ERROR(SyncDirectory(path / ".."));
  }
  if (error) return absl::UnavailableError("cannot create it: " + error.message());

  // Not the database itself: closing any descriptor of that would drop SQLite's own locks.
  const int lock_file = open((path / "lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  if (lock_file < 0) return SystemError("cannot open its lock file");
  std::unique_ptr<DataDirectory> directory(new DataDirectory(path, lock_file));
  if (flock(lock_file, LOCK_EX | LOCK_NB) == 0) return directory;
  return errno == EWOULDBLOCK ? absl::UnavailableError("it is in use by another fairfilld")
                              : SystemError("cannot lock it");
}

DataDirectory::~DataDirectory() { close(lock_file_); }

Position DataDirectory::NotedPosition() const {
  Note note = {};
  const bool whole = pread(lock_file_, note.data(), sizeof(note), 0) == sizeof(note);
  return whole && note[0] == ~note[1] ? note[0] : 0;
}

void DataDirectory::NotePosition(Position position) const {
  const Note note = {position, ~position};
  // If this fails the note stays behind, which is safe.
  [[maybe_unused]] const ssize_t written = pwrite(lock_file_, note.data(), sizeof(note), 0);
}

absl::Status DataDirectory::Rename(const std::filesystem::path& from,
                                   const std::filesystem::path& to) const {
  if (rename(from.c_str(), to.c_str()) != 0) return SystemError("cannot rename " + from.string());
  return SyncDirectory(path_);
}

}  // namespace fairfill::server
