#include "server/solver/child.h"

#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include <fstream>
#include <thread>

#include "base/errors.h"
#include "proto_convert/optimum.h"
#include "proto_convert/status.h"
#include "server/solver/messages.h"

namespace fairfill::server {
namespace {

constexpr std::size_t kOptimumBytes = 7 << 19;  // Leaves room within 4 MiB for the last items.

void BecomeExpendable() {
  prctl(PR_SET_NAME, kSolverProgramName);
  // When the machine runs out of memory, the kernel should end this process and not the service.
  std::ofstream("/proc/self/oom_score_adj") << 1000;
  const rlimit no_core_files = {0, 0};
  setrlimit(RLIMIT_CORE, &no_core_files);
  // A solve may hang, and must still not outlive a service that is killed.
  std::thread([] {
    pollfd service = {.fd = STDIN_FILENO, .events = POLLRDHUP, .revents = 0};
    while (poll(&service, 1, -1) <= 0) {
    }
    _exit(0);
  }).detach();
}

void ReceiveOrExit(void* bytes, std::size_t size) {
  for (std::size_t done = 0; done < size;) {
    const ssize_t count = recv(STDIN_FILENO, static_cast<char*>(bytes) + done, size - done, 0);
    if (count <= 0) _exit(0);
    done += count;
  }
}

void SendOrExit(const void* bytes, std::size_t size) {
  for (std::size_t done = 0; done < size;) {
    const ssize_t count =
        send(STDIN_FILENO, static_cast<const char*>(bytes) + done, size - done, MSG_NOSIGNAL);
    if (count <= 0) _exit(0);
    done += count;
  }
}

solver::v1::Problem ReceiveProblem() {
  std::uint64_t size = 0;
  ReceiveOrExit(&size, sizeof(size));
  std::string bytes(size, '\0');
  ReceiveOrExit(bytes.data(), size);
  solver::v1::Problem problem;
  FAIRFILL_CHECK(problem.ParseFromString(bytes));
  return problem;
}

absl::Status SolveProblem(const solver::v1::Problem& problem, solver::v1::Solution& solution) {
  FAIRFILL_ASSIGN_OR_RETURN(const ClusterSpec spec, DecodeProblem(problem));
  if (problem.has_request()) {
    FAIRFILL_ASSIGN_OR_RETURN(v1::OptimumResponse response,
                              AnswerOptimum(spec, problem.request(), kOptimumBytes));
    *solution.mutable_response() = std::move(response);
  } else {
    FAIRFILL_ASSIGN_OR_RETURN(const Optimum optimum, SolveOptimum(spec));
    *solution.mutable_optimum() = EncodeOptimum(optimum);
  }
  return absl::OkStatus();
}

}  // namespace

void RunSolverProgram(bool in_background) {
  BecomeExpendable();
  // Not before now, since on a busy machine a program of this priority takes seconds to load.
  constexpr int kLowestPriority = 19;
  if (in_background) setpriority(PRIO_PROCESS, 0, kLowestPriority);
  while (true) {
    solver::v1::Solution solution;
    if (const absl::Status status = SolveProblem(ReceiveProblem(), solution); !status.ok()) {
      solver::v1::Failure& failure = *solution.mutable_failure();
      failure.set_code(status.raw_code());
      failure.set_message(std::string(status.message()));
      failure.set_details(EncodeErrorDetails(status));
    }
    const std::string bytes = solution.SerializeAsString();
    const std::uint64_t size = bytes.size();
    SendOrExit(&size, sizeof(size));
    SendOrExit(bytes.data(), size);
  }
}

}  // namespace fairfill::server
