#include "server/daemon/serve.h"

#include <unistd.h>

#include <climits>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "cluster_file/cluster_file.h"
#include "server/access/listener.h"
#include "server/access/tenants.h"
#include "server/dashboard/dashboard.h"
#include "server/http/http_server.h"
#include "server/node/replicated_node.h"
#include "server/node/standalone_node.h"
#include "server/rpc/rpc_server.h"

namespace fairfill::server {
namespace {

// Before the store is opened, so that a mistake leaves nothing behind.
absl::Status CheckAddress(const char* option, const Address& address, const Access& access,
                          bool insecure) {
  const bool authenticates = access.authenticates();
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
  return Listener::Bind(option, address).status();
}

absl::StatusOr<ReplicationOptions> ReplicationFor(const Options& options) {
  ReplicationOptions replication = {
      options.etcd, options.peer_listen.value_or(Address{options.listen.host}), options.advertise};
  FAIRFILL_RETURN_IF_ERROR(Listener::Bind("--peer-listen", replication.peer_port).status());
  std::string& host = replication.advertised_host;
  if (host.empty()) {
    std::array<char, HOST_NAME_MAX + 1> name = {};
    gethostname(name.data(), HOST_NAME_MAX);
    host = replication.peer_port.IsWildcard() ? name.data() : replication.peer_port.host;
  }
  return replication;
}

absl::StatusOr<std::unique_ptr<Node>> OpenNode(const Options& options, Replica& replica,
                                               Observer& observer,
                                               const std::function<bool()>& await_stop) {
  PipelineOptions pipeline = options.pipeline;
  if (!options.initial_cluster.empty()) {
    pipeline.periodic.read_initial_cluster = [path = options.initial_cluster] {
      const auto warn = [](const std::string& line) {
        Log(LogLevel::kWarning,
            "the initial cluster is not UTF-8; only `fairfill apply` takes --encoding",
            {{"detail", line}});
      };
      return ReadWholeClusterFile(path, {.warn = warn});
    };
  }
  if (options.etcd.endpoints.empty())
    return OpenStandaloneNode(options.data_dir, replica, observer, pipeline);
  FAIRFILL_ASSIGN_OR_RETURN(const ReplicationOptions replication, ReplicationFor(options));
  return OpenReplicatedNode(replication, replica, observer, pipeline,
                            [&] { return !await_stop(); });
}

// A page cannot steal a token or a certificate by DNS rebinding, and the names of a port that is
// open to other machines are not known. So there, only a list that is given is enforced.
AllowedHosts AllowedHostsFor(const Options& options, const Access& access) {
  const bool relies_on_loopback = options.http.IsLoopback() && !access.authenticates();
  return relies_on_loopback || !options.http_allowed_hosts.empty()
             ? AllowedHosts(options.http_allowed_hosts)
             : AllowedHosts::Any();
}

HttpRoutes MakeRoutes(const Backend& backend, const Activity& activity, const SeriesCaps& caps) {
  using Query = HttpRoute::Query;
  using Kind = HttpRoute::Kind;
  const auto ready = [&](const Query& /*query*/) {
    const absl::Status status = backend.node.condition().readiness;
    return status.ok() ? HttpReply{.body = "ready\n"}
                       : HttpReply{.status = 503, .body = absl::StrCat(status.message(), "\n")};
  };
  const auto metrics = [&](const Query& /*query*/) {
    return HttpReply{200, "text/plain; version=0.0.4; charset=utf-8",
                     Scrape(backend, activity, caps)};
  };
  return {{"/healthz",
           {Kind::kProbe, [](const Query& /*query*/) { return HttpReply{.body = "ok\n"}; }}},
          {"/readyz", {Kind::kProbe, ready}},
          {"/metrics", {Kind::kMetrics, metrics}}};
}

// An error is one of start-up. `fatal` gets one that ends the service later.
absl::Status Run(Options options, const std::function<bool()>& await_stop, absl::Status& fatal) {
  FAIRFILL_ASSIGN_OR_RETURN(const std::unique_ptr<Access> access, Access::Create(options.access));
  FAIRFILL_RETURN_IF_ERROR(CheckAddress("--listen", options.listen, *access, options.insecure));
  FAIRFILL_RETURN_IF_ERROR(CheckAddress("--http", options.http, *access, options.insecure));

  ConfigureGrpc();
  Activity activity;
  Solver solver(options.solver, activity);
  options.pipeline.scheduler.solver = std::bind_front(&Solver::SolveForGuided, &solver);
  Replica replica(options.pipeline.scheduler, {}, options.history);
  const auto follow_tokens = [&] {
    replica.SetTenants(TenantsAmong(*access->tokens(), options.pipeline.scheduler.task_limit));
  };
  follow_tokens();
  FAIRFILL_ASSIGN_OR_RETURN(const std::unique_ptr<Node> node,
                            OpenNode(options, replica, activity, await_stop));
  OptimumTracker optimum(replica, solver, !options.no_background_optimum);
  Api api({replica, *node, optimum, solver}, activity);
  const absl::Cleanup stop_node = [&] { node->Stop(); };
  FAIRFILL_RETURN_IF_ERROR(node->Start([&](Call call) { api.Dispatch(std::move(call)); }));
  FAIRFILL_ASSIGN_OR_RETURN(
      const std::unique_ptr<RpcServer> rpc,
      RpcServer::Start(options.listen, {api, *access, activity, options.admission}));
  Dashboard dashboard(api.backend(), activity);
  HttpRoutes routes = MakeRoutes(api.backend(), activity, options.series_caps);
  routes.merge(dashboard.Routes());
  FAIRFILL_ASSIGN_OR_RETURN(
      const std::unique_ptr<HttpServer> http,
      HttpServer::Start(options.http, *access, AllowedHostsFor(options, *access),
                        std::move(routes)));
  const bool on_etcd = !options.etcd.endpoints.empty();
  Log(LogLevel::kInfo, "serving",
      {{"grpc", Address{options.listen.host, rpc->port()}.ToString()},
       {"http", Address{options.http.host, http->port()}.ToString()},
       {on_etcd ? "etcd" : "data_dir", on_etcd ? options.etcd.endpoints : options.data_dir},
       {"policy", options.pipeline.scheduler.policy},
       {"revision", static_cast<std::int64_t>(replica.history().latest())},
       {"version", FAIRFILL_VERSION}});
  SetLogLevel(options.log_level);

  while (fatal.ok() && !await_stop()) {
    const Node::Condition condition = node->condition();
    fatal = condition.fatal;
    rpc->SetServing(condition.readiness.ok());
    if (access->Reload()) rpc->RefreshCertificates();
    follow_tokens();
  }
  Log(LogLevel::kInfo, "stopping");
  rpc->SetServing(false);
  optimum.Stop();
  node->Resign();
  replica.history().Close();
  return absl::OkStatus();
}

}  // namespace

bool Serve(const Options& options, const std::function<bool()>& await_stop) {
  absl::Status fatal;
  const absl::Status start = Run(options, await_stop, fatal);
  if (!start.ok() && !absl::IsCancelled(start)) {
    Log(LogLevel::kError, "cannot start", {{"error", std::string(start.message())}});
    return false;
  }
  fatal.ok() ? Log(LogLevel::kInfo, "stopped")
             : Log(LogLevel::kError, "cannot go on", {{"error", std::string(fatal.message())}});
  return fatal.ok();
}

}  // namespace fairfill::server
