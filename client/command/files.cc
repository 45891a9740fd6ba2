#include "client/command/files.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"

namespace fairfill::cli {
namespace {

absl::Status Cannot(const char* verb, const std::string& path) {
  const char* cause = std::strerror(errno);
  return absl::FailedPreconditionError(absl::StrCat("cannot ", verb, " ", path, ": ", cause));
}

bool WriteAll(int file, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(file, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) bytes.remove_prefix(written);
  }
  return true;
}

std::string FolderOf(const std::string& path) {
  return std::filesystem::path(path).parent_path() / ".";
}

absl::Status SyncFolderOf(const std::string& path) {
  const std::string folder = FolderOf(path);
  const int file = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (file < 0) return Cannot("open", folder);
  const absl::Cleanup closer = [file] { close(file); };
  return fsync(file) == 0 ? absl::OkStatus() : Cannot("sync", folder);
}

}  // namespace

absl::StatusOr<std::string> ReadFile(const std::string& path, std::size_t max_bytes) {
  const int file = path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return Cannot("read", path);
  const absl::Cleanup closer = [file] { close(file); };
  std::string bytes;
  std::array<char, 1 << 16> buffer;
  while (bytes.size() <= max_bytes) {
    const ssize_t count = read(file, buffer.data(), buffer.size());
    if (count == 0) return bytes;
    if (count < 0 && errno != EINTR) return Cannot("read", path);
    if (count > 0) bytes.append(buffer.data(), count);
  }
  return OverLimit(path, max_bytes, "bytes");
}

absl::Status CheckWritable(const std::string& path) {
  if (std::error_code absent; std::filesystem::is_directory(path, absent)) {
    errno = EISDIR;
    return Cannot("write", path);
  }
  const bool writable = access(path.c_str(), W_OK) == 0 ||
                        (errno == ENOENT && access(FolderOf(path).c_str(), W_OK) == 0);
  return writable ? absl::OkStatus() : Cannot("write", path);
}

absl::Status WriteFile(const std::string& path, std::string_view bytes) {
  constexpr mode_t kAsUmaskAllows = 0666;
  const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, kAsUmaskAllows);
  if (file < 0) return Cannot("write", path);
  const absl::Cleanup closer = [file] { close(file); };
  return WriteAll(file, bytes) ? absl::OkStatus() : Cannot("write", path);
}

absl::Status ReplaceFile(const std::string& path,
                         const std::function<absl::Status(const ByteSink&)>& produce) {
  std::error_code absent;
  const std::filesystem::file_status before = std::filesystem::status(path, absent);
  // A rename would put a plain file in the place of a device or a pipe.
  if (std::filesystem::exists(before) && !std::filesystem::is_regular_file(before)) {
    return absl::FailedPreconditionError("cannot write " + path + ": not a regular file");
  }
  std::string temporary = path + ".partial-XXXXXX";
  const int file = mkostemp(temporary.data(), O_CLOEXEC);  // Mode 0600.
  if (file < 0) return Cannot("write", path);
  const absl::Cleanup closer = [file] { close(file); };
  absl::Cleanup remover = [&temporary] { unlink(temporary.c_str()); };
  FAIRFILL_RETURN_IF_ERROR(produce([&](std::string_view bytes) {
    return WriteAll(file, bytes) ? absl::OkStatus() : Cannot("write", path);
  }));
  if (fsync(file) != 0 || rename(temporary.c_str(), path.c_str()) != 0) {
    return Cannot("write", path);
  }
  std::move(remover).Cancel();
  return SyncFolderOf(path);
}

}  // namespace fairfill::cli
