#include <openssl/crypto.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include <csignal>
#include <iostream>

#include "server/daemon/serve.h"
#include "server/http/probe.h"
#include "server/solver/child.h"

namespace fairfill::server {
namespace {

// Before any thread starts, so that all inherit the mask and only AwaitStop sees the signals.
sigset_t PrepareProcess() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : {SIGTERM, SIGINT, SIGHUP}) sigaddset(&signals, number);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  // A peer that has gone, or a file that may not grow, is an error to handle and not a death.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // gRPC's threads may outlive main, so OpenSSL must not be torn down under them.
  OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, nullptr);
  umask(S_IRWXG | S_IRWXO);
  if (rlimit files = {}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  return signals;
}

// Returns false after a short while, or on SIGHUP.
bool AwaitStop(const sigset_t& signals) {
  const timespec patience = {.tv_sec = 0, .tv_nsec = 250'000'000};
  const int number = sigtimedwait(&signals, nullptr, &patience);
  return number == SIGTERM || number == SIGINT;
}

int ReportReadiness(const Options& options) {
  const absl::Status status = CheckReady(options.http, !options.access.tls_cert.empty());
  std::cout << (status.ok() ? "ready" : "not ready: " + std::string(status.message())) << '\n';
  return status.ok() ? 0 : 1;
}

}  // namespace
}  // namespace fairfill::server

int main(int argc, char** argv) {
  using namespace fairfill::server;
  if (argc > 0 && std::string_view(argv[0]) == kSolverProgramName)
    RunSolverProgram(argc > 1 && std::string_view(argv[1]) == kInBackground);
  const std::variant<Options, int> parsed = ParseOptions(argc, argv);
  const auto* options = std::get_if<Options>(&parsed);
  if (options == nullptr) return *std::get_if<int>(&parsed);
  const sigset_t signals = PrepareProcess();
  if (options->check_ready) return ReportReadiness(*options);
  return Serve(*options, [&] { return AwaitStop(signals); }) ? 0 : 1;
}
