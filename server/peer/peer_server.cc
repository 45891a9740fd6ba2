#include "server/peer/peer_server.h"

#include <grpcpp/grpcpp.h>

#include <atomic>
#include <thread>

#include "base/errors.h"
#include "fairfill/peer/v1/peer.grpc.pb.h"
#include "fairfill/v1/scheduler.pb.h"
#include "server/records/backup.h"
#include "server/rpc/grpc_status.h"

namespace fairfill::server {
namespace {

class GrpcPeerServer : public PeerServer {
 public:
  explicit GrpcPeerServer(std::function<void(Call)> handle) : handle_(std::move(handle)) {}

  ~GrpcPeerServer() override {
    constexpr std::chrono::milliseconds kPatience(200);
    if (server_) server_->Shutdown(std::chrono::system_clock::now() + kPatience);
    while (open_calls_ > 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
    queue_->Shutdown();
    if (poller_.joinable()) poller_.join();
  }

  absl::Status Listen(const Address& address, const PeerIdentity& identity) {
    constexpr int kLargestMessageBytes = kLargestBackupBytes + (32 << 20);
    constexpr int kCallsAskedForAhead = 64;
    grpc::SslServerCredentialsOptions tls(
        GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
    tls.pem_root_certs = identity.certificate;
    tls.pem_key_cert_pairs = {{identity.key, identity.certificate}};
    grpc::ServerBuilder builder;
    builder.AddListeningPort(address.ToString(), grpc::SslServerCredentials(tls), &port_);
    builder.RegisterService(&service_);
    builder.SetMaxReceiveMessageSize(kLargestMessageBytes);
    builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
    builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
    queue_ = builder.AddCompletionQueue();
    server_ = builder.BuildAndStart();
    if (!server_ || port_ == 0) return CannotListen("--peer-listen", address);
    for (int i = 0; i < kCallsAskedForAhead; ++i) new Arrival(*this);
    poller_ = std::thread([this] {
      void* tag = nullptr;
      for (bool ok = false; queue_->Next(&tag, &ok);) static_cast<Arrival*>(tag)->Advance(ok);
    });
    return absl::OkStatus();
  }

  int port() const override { return port_; }

 private:
  // Owns itself. The queue returns it when its call has arrived, and when that is answered.
  class Arrival {
   public:
    explicit Arrival(GrpcPeerServer& server) : server_(server), responder_(&context_) {
      ++server.open_calls_;
      server.service_.RequestForward(&context_, &request_, &responder_, server.queue_.get(),
                                     server.queue_.get(), this);
    }
    ~Arrival() { --server_.open_calls_; }

    void Advance(bool ok) {
      if (!ok || std::exchange(arrived_, true)) return delete this;
      new Arrival(server_);
      const auto* method =
          v1::ApplyRequest::descriptor()->file()->service(0)->FindMethodByName(request_.method());
      if ((method == nullptr && !request_.method().empty()) ||
          request_.role() > static_cast<std::uint32_t>(Role::kAdmin)) {
        return Answer(UnknownToLeader());
      }
      Caller caller = {request_.caller(),
                       static_cast<Role>(request_.role()),
                       {request_.frameworks().begin(), request_.frameworks().end()}};
      server_.handle_({.method = method == nullptr ? "" : method->name().c_str(),
                       .caller = std::make_shared<const Caller>(std::move(caller)),
                       .request = std::move(*request_.mutable_request()),
                       .finish = std::bind_front(&Arrival::Answer, this),
                       .forwarded = true});
    }

   private:
    static absl::Status UnknownToLeader() {
      return Error(absl::StatusCode::kUnimplemented, {"UNIMPLEMENTED"},
                   "the leader runs an older release, which does not know this call");
    }

    void Answer(absl::StatusOr<std::string> reply) {
      if (!reply.ok()) return responder_.FinishWithError(ToGrpc(reply.status()), this);
      peer::v1::ForwardResponse response;
      response.set_reply(*std::move(reply));
      responder_.Finish(response, grpc::Status::OK, this);
    }

    GrpcPeerServer& server_;
    grpc::ServerContext context_;
    peer::v1::ForwardRequest request_;
    grpc::ServerAsyncResponseWriter<peer::v1::ForwardResponse> responder_;
    bool arrived_ = false;
  };

  const std::function<void(Call)> handle_;
  peer::v1::PeerScheduler::AsyncService service_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> server_;
  std::atomic<int> open_calls_ = 0;
  std::thread poller_;
  int port_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<PeerServer>> PeerServer::Start(const Address& address,
                                                              const PeerIdentity& identity,
                                                              std::function<void(Call)> handle) {
  auto server = std::make_unique<GrpcPeerServer>(std::move(handle));
  FAIRFILL_RETURN_IF_ERROR(server->Listen(address, identity));
  return server;
}

}  // namespace fairfill::server
