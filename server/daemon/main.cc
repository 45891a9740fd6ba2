#include <sys/resource.h>
#include <sys/stat.h>

#include <csignal>

#include "absl/strings/str_cat.h"
#include "server/daemon/options.h"
#include "server/dashboard/dashboard.h"
#include "server/http/http_server.h"
#include "server/rpc/rpc_server.h"
#include "server/store/sqlite_store.h"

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

absl::StatusOr<Address> CheckAddress(const char* option, const std::string& text,
                                     const Access& access, bool insecure) {
  FAIRFILL_ASSIGN_OR_RETURN(Address address, Address::Parse(option, text));
  const bool authenticates = access.uses_tokens() || access.uses_client_certificates();
  if (!address.IsLoopback() && !authenticates && !insecure) {
    return absl::FailedPreconditionError(
        absl::StrCat(option, " ", address.ToString(),
                     " is open to other machines, and nobody is authenticated; give --tokens "
                     "or --tls-client-ca, or else --insecure"));
  }
  if (!address.IsLoopback() && !(authenticates && access.certificates())) {
    Log(LogLevel::kWarning,
        authenticates ? "tokens cross the network without TLS"
                      : "anyone who can connect is an admin",
        {{"address", address.ToString()}});
  }
  FAIRFILL_RETURN_IF_ERROR(TryListening(option, address));
  return address;
}

absl::Status InStore(const std::string& directory, const absl::Status& status) {
  if (status.ok()) return status;
  if (!absl::IsDataLoss(status))
    return {status.code(), absl::StrCat("--data-dir ", directory, ": ", status.message())};
  return absl::DataLossError(
      absl::StrCat("the store in ", directory, " is damaged: ", status.message(),
                   ". Nothing was changed. Start on an empty --data-dir and restore a backup"));
}

HttpServer::Routes MakeRoutes(const Backend& backend, const Activity& activity,
                              const SeriesCaps& caps) {
  using Query = HttpRoute::Query;
  const auto ready = [&](const Query& /*query*/) {
    const absl::Status status = backend.pipeline.Readiness();
    return status.ok() ? HttpReply{.body = "ready\n"}
                       : HttpReply{.status = 503, .body = absl::StrCat(status.message(), "\n")};
  };
  const auto metrics = [&](const Query& /*query*/) {
    return HttpReply{200, "text/plain; version=0.0.4; charset=utf-8",
                     Scrape(backend, activity, caps)};
  };
  return {{"/healthz", {true, [](const Query& /*query*/) { return HttpReply{.body = "ok\n"}; }}},
          {"/readyz", {true, ready}},
          {"/metrics", {false, metrics}}};
}

absl::Status Serve(const Options& options, const sigset_t& signals) {
  FAIRFILL_RETURN_IF_ERROR(Validate(options.pipeline.scheduler));
  FAIRFILL_ASSIGN_OR_RETURN(const std::unique_ptr<Access> access, Access::Create(options.access));
  FAIRFILL_ASSIGN_OR_RETURN(Address grpc_address,
                            CheckAddress("--listen", options.listen, *access, options.insecure));
  FAIRFILL_ASSIGN_OR_RETURN(Address http_address,
                            CheckAddress("--http", options.http, *access, options.insecure));

  const absl::StatusOr<std::unique_ptr<Store>> store = OpenSqliteStore(options.data_dir);
  FAIRFILL_RETURN_IF_ERROR(InStore(options.data_dir, store.status()));
  Replica replica(**FindPolicy(options.pipeline.scheduler.policy), {}, options.history);
  const absl::StatusOr<std::size_t> log_bytes = replica.Load(**store);
  FAIRFILL_RETURN_IF_ERROR(InStore(options.data_dir, log_bytes.status()));

  Activity activity;
  Pipeline pipeline(**store, replica, *log_bytes, activity, options.pipeline);
  OptimumTracker optimum(replica);
  Api api({replica, pipeline, optimum});
  FAIRFILL_ASSIGN_OR_RETURN(
      const std::unique_ptr<RpcServer> rpc,
      RpcServer::Start(grpc_address, {api, *access, activity, options.most_watchers}));
  Dashboard dashboard(api.backend(), activity);
  HttpServer::Routes routes = MakeRoutes(api.backend(), activity, options.series_caps);
  routes.merge(dashboard.Routes());
  FAIRFILL_ASSIGN_OR_RETURN(const std::unique_ptr<HttpServer> http,
                            HttpServer::Start(http_address, *access, std::move(routes)));
  grpc_address.port = rpc->port();
  http_address.port = http->port();
  Log(LogLevel::kInfo, "serving",
      {{"grpc", grpc_address.ToString()},
       {"http", http_address.ToString()},
       {"data_dir", options.data_dir},
       {"policy", options.pipeline.scheduler.policy},
       {"revision", static_cast<std::int64_t>(replica.history().latest())},
       {"version", FAIRFILL_VERSION}});
  SetLogLevel(options.log_level);

  while (!AwaitStop(signals)) {
    rpc->SetServing(pipeline.Readiness().ok());
    if (access->Reload()) rpc->RefreshCertificates();
  }
  Log(LogLevel::kInfo, "stopping");
  rpc->SetServing(false);
  optimum.Stop();
  replica.history().Close();
  return absl::OkStatus();
}

}  // namespace
}  // namespace fairfill::server

int main(int argc, char** argv) {
  using namespace fairfill::server;
  const std::variant<Options, int> options = ParseOptions(argc, argv);
  if (const int* exit_code = std::get_if<int>(&options)) return *exit_code;
  const absl::Status status = Serve(std::get<Options>(options), PrepareProcess());
  if (status.ok()) {
    Log(LogLevel::kInfo, "stopped");
    return 0;
  }
  Log(LogLevel::kError, "cannot start", {{"error", std::string(status.message())}});
  return 1;
}
