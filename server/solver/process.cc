#include "server/solver/process.h"

#include <poll.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>
#include <fstream>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/text.h"
#include "server/solver/child.h"

namespace fairfill::server {
namespace {

constexpr int kPollMilliseconds = 10;
constexpr std::size_t kMostOutputBytes = 400;

absl::Status CannotStart(int error) {
  return absl::InternalError(absl::StrCat("it cannot be started: ", strerrordesc_np(error)));
}

// Returns an errno. /proc/self/exe is this very program, also after an upgrade has replaced its
// file.
int SpawnSolver(int socket, int output, bool in_background, pid_t& pid) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, socket, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&files, output, STDERR_FILENO);
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);

  // In a process group of its own, it does not get the terminal's Ctrl-C and pass for a crash.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t none_blocked;
  sigemptyset(&none_blocked);
  posix_spawnattr_setsigmask(&attributes, &none_blocked);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETPGROUP);

  std::string name = kSolverProgramName;
  std::string background = kInBackground;
  const std::array<char*, 3> arguments = {name.data(), in_background ? background.data() : nullptr,
                                          nullptr};
  const int error =
      posix_spawn(&pid, "/proc/self/exe", &files, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return error;
}

}  // namespace

absl::StatusOr<std::unique_ptr<SolverProcess>> SolverProcess::Start(bool in_background) {
  std::unique_ptr<SolverProcess> process(new SolverProcess());
  std::array<int, 2> ends = {};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    return CannotStart(errno);
  process->socket_ = ends[0];
  const absl::Cleanup close_childs_end = [&] { close(ends[1]); };
  process->output_ = memfd_create("solver-output", MFD_CLOEXEC);
  if (process->output_ < 0) return CannotStart(errno);
  pid_t pid = -1;
  if (const int error = SpawnSolver(ends[1], process->output_, in_background, pid); error != 0)
    return CannotStart(error);
  process->pid_ = pid;
  return process;
}

SolverProcess::~SolverProcess() {
  if (pid_ > 0) KillAndReap();
  if (socket_ >= 0) close(socket_);
  if (output_ >= 0) close(output_);
}

int SolverProcess::KillAndReap() {
  kill(pid_, SIGKILL);
  int status = 0;
  while (waitpid(pid_, &status, 0) < 0 && errno == EINTR) {
  }
  pid_ = -1;
  return status;
}

absl::Status SolverProcess::CauseOfDeath() {
  const int status = KillAndReap();
  std::string output(kMostOutputBytes, '\0');
  output.resize(std::max<ssize_t>(0, pread(output_, output.data(), output.size(), 0)));
  absl::StripAsciiWhitespace(&output);
  return absl::AbortedError(absl::StrCat(
      WIFSIGNALED(status) ? absl::StrCat("its process was ended by signal ", WTERMSIG(status))
                          : absl::StrCat("its process exited with ", WEXITSTATUS(status)),
      output.empty() ? "" : ": ", Printable(output, kMostOutputBytes)));
}

absl::Status SolverProcess::Transfer(std::size_t size, std::int16_t poll_event,
                                     const std::function<ssize_t(std::size_t)>& move,
                                     const std::function<absl::Status()>& may_go_on) {
  for (std::size_t done = 0; done < size;) {
    const ssize_t count = move(done);
    if (count > 0) {
      done += count;
      continue;
    }
    if (count == 0 || (errno != EAGAIN && errno != EINTR)) return CauseOfDeath();
    FAIRFILL_RETURN_IF_ERROR(may_go_on());
    pollfd child = {.fd = socket_, .events = poll_event, .revents = 0};
    poll(&child, 1, kPollMilliseconds);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> SolverProcess::Exchange(
    const std::string& message, const std::function<absl::Status()>& may_go_on) {
  const auto send_all = [&](const void* bytes, std::size_t size) {
    const auto send_from = [&](std::size_t offset) {
      return send(socket_, static_cast<const char*>(bytes) + offset, size - offset,
                  MSG_DONTWAIT | MSG_NOSIGNAL);
    };
    return Transfer(size, POLLOUT, send_from, may_go_on);
  };
  const auto receive_all = [&](void* bytes, std::size_t size) {
    const auto receive_from = [&](std::size_t offset) {
      return recv(socket_, static_cast<char*>(bytes) + offset, size - offset, MSG_DONTWAIT);
    };
    return Transfer(size, POLLIN, receive_from, may_go_on);
  };
  std::uint64_t size = message.size();
  FAIRFILL_RETURN_IF_ERROR(send_all(&size, sizeof(size)));
  FAIRFILL_RETURN_IF_ERROR(send_all(message.data(), size));
  FAIRFILL_RETURN_IF_ERROR(receive_all(&size, sizeof(size)));
  // No message is so long, so its memory must be spoilt.
  if (size > static_cast<std::uint64_t>(std::numeric_limits<int>::max())) return CauseOfDeath();
  std::string answer(size, '\0');
  FAIRFILL_RETURN_IF_ERROR(receive_all(answer.data(), size));
  return answer;
}

bool SolverProcess::IsAlive() const {
  pollfd child = {.fd = socket_, .events = POLLIN, .revents = 0};
  return poll(&child, 1, 0) == 0;
}

std::size_t SolverProcess::ResidentBytes() const {
  std::size_t mapped_pages = 0;
  std::size_t resident_pages = 0;
  std::ifstream(absl::StrCat("/proc/", pid_, "/statm")) >> mapped_pages >> resident_pages;
  return resident_pages * sysconf(_SC_PAGESIZE);
}

}  // namespace fairfill::server
