#include "server/rpc/rpc_server.h"

#include <google/protobuf/stubs/logging.h>
#include <grpc/grpc.h>
#include <grpc/support/log.h>
#include <grpcpp/security/tls_credentials_options.h>
#include <sys/mman.h>
#include <unistd.h>

#include <future>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "server/rpc/message_bytes.h"
#include "server/rpc/scheduler_service.h"
#include "server/rpc/standard_services.h"

namespace fairfill::server {
namespace {

constexpr std::size_t kNetworkBufferBytes = std::size_t{512} << 20U;
constexpr int kCallsPerConnection = 1024;
constexpr int kThreadsBesideWatches = 64;
constexpr std::chrono::seconds kShutdownPatience(3);

// gRPC can reload certificates only from files, and would take a key and a chain that do not match.
// So it watches a file in memory, which is swapped whole and only for a pair that has been checked.
class MemoryFile {
 public:
  ~MemoryFile() { close(descriptor_); }

  void Replace(const std::string& contents) const {
    const int next = memfd_create("fairfill-tls", MFD_CLOEXEC);
    if (next < 0 || write(next, contents.data(), contents.size()) != std::ssize(contents) ||
        dup2(next, descriptor_) < 0) {
      Log(LogLevel::kError, "cannot pass the certificates to gRPC");
    }
    if (next >= 0) close(next);
  }

  std::string path() const { return absl::StrCat("/proc/self/fd/", descriptor_); }

 private:
  int descriptor_ = memfd_create("fairfill-tls", MFD_CLOEXEC);
};

class GrpcServer : public RpcServer {
 public:
  explicit GrpcServer(const Parts& parts) : parts_(parts), scheduler_(parts) {}

  ~GrpcServer() override {
    standard_.health().SetServing(false);
    const std::future<void> stopped =
        std::async(std::launch::async, [this] { port_.Shutdown(kShutdownPatience); });
    // gRPC waits for each client to answer a ping, which an idle one reads only seconds later.
    while (stopped.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
      if (port_.server() != nullptr && port_.unary_calls() + scheduler_.blocking_calls() == 0)
        grpc_server_cancel_all_calls(port_.server()->c_server());
    }
  }

  absl::Status Listen(const Address& address) {
    // Never undone: after a large reply, gRPC's own shutdown waits up to 10 s for a poller.
    grpc_init();
    grpc::ServerBuilder builder;
    builder.RegisterService(&scheduler_);
    standard_.Register(builder);
    Configure(builder);
    FAIRFILL_RETURN_IF_ERROR(port_.Start("--listen", address, builder, Credentials()));
    scheduler_.ServeUnaryCalls(port_);
    standard_.Serve(port_);
    return absl::OkStatus();
  }

  int port() const override { return port_.port(); }

  void SetServing(bool serving) override { standard_.health().SetServing(serving); }

  void RefreshCertificates() override {
    const std::shared_ptr<const Certificates> certificates = parts_.access.certificates();
    identity_.Replace(certificates->chain + "\n" + certificates->key);
    client_roots_.Replace(certificates->client_roots);
  }

 private:
  std::shared_ptr<grpc::ServerCredentials> Credentials() {
    if (!parts_.access.certificates()) return grpc::InsecureServerCredentials();
    RefreshCertificates();
    const bool mutual = parts_.access.uses_client_certificates();
    constexpr unsigned kReloadSeconds = 1;
    grpc::experimental::TlsServerCredentialsOptions options(
        std::make_shared<grpc::experimental::FileWatcherCertificateProvider>(
            identity_.path(), identity_.path(), mutual ? client_roots_.path() : "",
            kReloadSeconds));
    options.watch_identity_key_cert_pairs();
    if (mutual) {
      options.watch_root_certs();
      options.set_cert_request_type(GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
    }
    return grpc::experimental::TlsServerCredentials(options);
  }

  void Configure(grpc::ServerBuilder& builder) const {
    builder.SetMaxReceiveMessageSize(kLargestRequestBytes);
    builder.SetResourceQuota(grpc::ResourceQuota()
                                 .Resize(kNetworkBufferBytes)
                                 .SetMaxThreads(parts_.limits.watches + kThreadsBesideWatches));
    builder.AddChannelArgument(GRPC_ARG_ENABLE_PER_MESSAGE_DECOMPRESSION, 0);  // BytesOf does it.
    builder.AddChannelArgument(GRPC_ARG_MAX_CONCURRENT_STREAMS, kCallsPerConnection);
    // Let clients keep a quiet connection alive.
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 500);
    // A certificate is checked only at the handshake.
    if (parts_.access.certificates())
      builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_AGE_MS, 3'600'000);
  }

  const Parts parts_;
  MemoryFile identity_;
  MemoryFile client_roots_;
  SchedulerService scheduler_;
  StandardServices standard_;
  GrpcPort port_;
};

}  // namespace

void ConfigureGrpc() {
  gpr_set_log_function([](gpr_log_func_args* line) {
    Log(LogLevel::kWarning, "gRPC", {{"detail", line->message}});
  });
  // It only complains of bad requests, whose senders are told.
  google::protobuf::SetLogHandler(nullptr);
  // Debian builds Abseil with this on, and it taxes every lock that gRPC takes.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
}

absl::StatusOr<std::unique_ptr<RpcServer>> RpcServer::Start(const Address& address,
                                                            const Parts& parts) {
  auto server = std::make_unique<GrpcServer>(parts);
  FAIRFILL_RETURN_IF_ERROR(server->Listen(address));
  return server;
}

}  // namespace fairfill::server
