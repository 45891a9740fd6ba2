#pragma once

#include <sys/types.h>

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace fairfill::server {

// A child process that runs RunSolverProgram. It is started afresh and not forked, because the
// service has threads. Not thread-safe.
class SolverProcess {
 public:
  // The child has none of the service's files. One that is `in_background` has the lowest priority.
  static absl::StatusOr<std::unique_ptr<SolverProcess>> Start(bool in_background);

  SolverProcess(const SolverProcess&) = delete;
  SolverProcess& operator=(const SolverProcess&) = delete;
  ~SolverProcess();  // Kills it.

  // Sends a message and waits for the answer. `may_go_on` is asked about every 10 ms, and its error
  // ends the wait. If the child has died, the error is ABORTED and says how. After any error the
  // process is of no further use.
  absl::StatusOr<std::string> Exchange(const std::string& message,
                                       const std::function<absl::Status()>& may_go_on);

  // Between two exchanges.
  bool IsAlive() const;

  std::size_t ResidentBytes() const;

 private:
  SolverProcess() = default;

  // `move` sends or receives from an offset on, as send and recv do.
  absl::Status Transfer(std::size_t size, std::int16_t poll_event,
                        const std::function<ssize_t(std::size_t offset)>& move,
                        const std::function<absl::Status()>& may_go_on);
  // Returns the status of waitpid.
  int KillAndReap();
  absl::Status CauseOfDeath();

  pid_t pid_ = -1;
  int socket_ = -1;
  int output_ = -1;  // A file in memory that has what it printed, which must not reach the log raw.
};

}  // namespace fairfill::server
