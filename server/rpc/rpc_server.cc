#include "server/rpc/rpc_server.h"

#include <google/protobuf/stubs/logging.h>
#include <grpc/grpc.h>
#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/security/tls_credentials_options.h>
#include <sys/mman.h>
#include <unistd.h>

#include <future>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "server/rpc/front.h"

namespace fairfill::server {
namespace {

constexpr int kLargestRequestBytes = 64 << 20;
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
  explicit GrpcServer(const Parts& parts) : parts_(parts), front_(parts) {}

  ~GrpcServer() override {
    if (server_) {
      server_->GetHealthCheckService()->Shutdown();
      const std::future<void> stopped = std::async(std::launch::async, [this] {
        server_->Shutdown(std::chrono::system_clock::now() + kShutdownPatience);
      });
      // gRPC waits for each client to answer a ping, which an idle one reads only seconds later.
      while (stopped.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
        if (front_.idle()) grpc_server_cancel_all_calls(server_->c_server());
      }
      front_.AwaitAnswers();
    }
    queue_->Shutdown();
    if (poller_.joinable()) poller_.join();
  }

  absl::Status Listen(const Address& address) {
    // Never undone: after a large reply, gRPC's own shutdown waits up to 10 s for a poller.
    grpc_init();
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    builder.AddListeningPort(address.ToString(), Credentials(), &port_);
    builder.RegisterService(&front_);
    Configure(builder);
    queue_ = builder.AddCompletionQueue();
    server_ = builder.BuildAndStart();
    if (!server_ || port_ == 0) return CannotListen("--listen", address);
    SetServing(true);
    front_.Open(*queue_);
    poller_ = std::thread([this] { Front::Serve(*queue_); });
    return absl::OkStatus();
  }

  int port() const override { return port_; }

  void SetServing(bool serving) override {
    if (std::exchange(serving_, serving) == serving) return;
    for (const char* name : {"", v1::Scheduler::service_full_name()}) {
      server_->GetHealthCheckService()->SetServingStatus(name, serving);
    }
  }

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
                                 .SetMaxThreads(parts_.most_watchers + kThreadsBesideWatches));
    // Two services on one port would be two ledgers.
    builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
    builder.AddChannelArgument(GRPC_ARG_MAX_CONCURRENT_STREAMS, kCallsPerConnection);
    builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
    // Let clients keep a quiet connection alive, and find those that have vanished.
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 500);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
    // A certificate is checked only at the handshake.
    if (parts_.access.certificates())
      builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_AGE_MS, 3'600'000);
  }

  const Parts parts_;
  MemoryFile identity_;
  MemoryFile client_roots_;
  Front front_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> server_;
  std::thread poller_;
  int port_ = 0;
  bool serving_ = false;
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
