#include "server/peer/peer_server.h"

#include "base/errors.h"
#include "fairfill/peer/v1/peer.grpc.pb.h"
#include "fairfill/v1/scheduler.pb.h"
#include "server/call/grpc_port.h"
#include "server/peer/forwarded_caller.h"
#include "server/records/backup.h"

namespace fairfill::server {
namespace {

absl::Status UnknownToLeader() {
  return Error(absl::StatusCode::kUnimplemented, {"UNIMPLEMENTED"},
               "the leader runs an older release, which does not know this call");
}

absl::StatusOr<Call> ReadForwarded(UnaryCall& unary) {
  using Request = peer::v1::ForwardRequest;
  Request request;
  if (!grpc::SerializationTraits<Request>::Deserialize(&unary.request(), &request).ok())
    return UnknownToLeader();
  const auto* method =
      v1::ApplyRequest::descriptor()->file()->service(0)->FindMethodByName(request.method());
  std::optional<Caller> caller = CallerOf(request);
  if ((method == nullptr && !request.method().empty()) || !caller) return UnknownToLeader();
  const auto finish = [&unary](absl::StatusOr<std::string> reply) {
    if (!reply.ok()) return unary.Finish(reply);
    peer::v1::ForwardResponse response;
    response.set_reply(*std::move(reply));
    unary.Finish(response.SerializeAsString());
  };
  return Call{.method = method == nullptr ? "" : method->name().c_str(),
              .caller = std::make_shared<const Caller>(*std::move(caller)),
              .request = std::move(*request.mutable_request()),
              .finish = finish,
              .forwarded = true};
}

class GrpcPeerServer : public PeerServer {
 public:
  ~GrpcPeerServer() override {
    constexpr std::chrono::milliseconds kPatience(200);
    port_.Shutdown(kPatience);
  }

  absl::Status Listen(const Address& address, const PeerIdentity& identity,
                      std::function<void(Call)> handle) {
    constexpr int kLargestMessageBytes = kLargestBackupBytes + (32 << 20);
    constexpr int kCallsAhead = 64;
    grpc::SslServerCredentialsOptions tls(
        GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
    tls.pem_root_certs = identity.certificate;
    tls.pem_key_cert_pairs = {{identity.key, identity.certificate}};
    grpc::ServerBuilder builder;
    builder.RegisterService(&service_);
    builder.SetMaxReceiveMessageSize(kLargestMessageBytes);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
    FAIRFILL_RETURN_IF_ERROR(
        port_.Start("--peer-listen", address, builder, grpc::SslServerCredentials(tls)));
    port_.Serve({[this](auto* context, auto* request, auto* responder, auto* queue, void* tag) {
                   service_.RequestForward(context, request, responder, queue, queue, tag);
                 },
                 [handle = std::move(handle)](UnaryCall& unary) {
                   absl::StatusOr<Call> call = ReadForwarded(unary);
                   call.ok() ? handle(*std::move(call)) : unary.Finish(call.status());
                 }},
                kCallsAhead);
    return absl::OkStatus();
  }

  int port() const override { return port_.port(); }

 private:
  peer::v1::PeerScheduler::WithRawMethod_Forward<peer::v1::PeerScheduler::Service> service_;
  GrpcPort port_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<PeerServer>> PeerServer::Start(const Address& address,
                                                              const PeerIdentity& identity,
                                                              std::function<void(Call)> handle) {
  auto server = std::make_unique<GrpcPeerServer>();
  FAIRFILL_RETURN_IF_ERROR(server->Listen(address, identity, std::move(handle)));
  return server;
}

}  // namespace fairfill::server
