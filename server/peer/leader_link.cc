#include "server/peer/leader_link.h"

#include <grpcpp/grpcpp.h>

#include <condition_variable>
#include <mutex>
#include <thread>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "fairfill/peer/v1/peer.grpc.pb.h"
#include "proto_convert/status.h"
#include "server/peer/forwarded_caller.h"
#include "server/pipeline/refusals.h"

namespace fairfill::server {
namespace {

std::shared_ptr<grpc::Channel> ChannelToPeer(const std::string& address,
                                             const PeerIdentity& identity) {
  grpc::ChannelArguments arguments;
  arguments.SetSslTargetNameOverride(kPeerCertificateName);
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 500);
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 5'000);  // The time allowed to connect.
  arguments.SetInt(GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS, 1'000);
  // A write may take long, so it has no deadline. Pings find a leader that has gone silent.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 2'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 5'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  return grpc::CreateCustomChannel(
      "dns:///" + address,
      grpc::SslCredentials({identity.certificate, identity.key, identity.certificate}), arguments);
}

class GrpcLeaderLink : public LeaderLink {
 public:
  GrpcLeaderLink(const std::string& address, const PeerIdentity& identity)
      : address_(address), stub_(ChannelToPeer(address, identity)), poller_([this] { Poll(); }) {}

  ~GrpcLeaderLink() override {
    // A leader that hands over has answered everything, but the answers may be on their way.
    constexpr std::chrono::milliseconds kPatience(100);
    {
      std::unique_lock lock(mutex_);
      idle_.wait_for(lock, kPatience, [this] { return under_way_.empty(); });
      for (Sent* sent : under_way_) sent->context.TryCancel();
    }
    queue_.Shutdown();
    poller_.join();
  }

  void Forward(Call call, Done done) override {
    peer::v1::ForwardRequest request;
    request.set_method(call.method);
    SetCaller(*call.caller, request);
    request.mutable_request()->swap(call.request);
    auto* sent = new Sent{.call = std::move(call), .done = std::move(done)};
    {
      const std::lock_guard lock(mutex_);
      under_way_.insert(sent);
    }
    sent->reader = stub_.AsyncForward(&sent->context, request, &queue_);
    request.mutable_request()->swap(sent->call.request);
    sent->reader->Finish(&sent->response, &sent->status, sent);
  }

 private:
  struct Sent {
    Call call;
    Done done;
    grpc::ClientContext context = {};
    std::unique_ptr<grpc::ClientAsyncResponseReader<peer::v1::ForwardResponse>> reader = {};
    peer::v1::ForwardResponse response = {};
    grpc::Status status = {};
  };

  absl::StatusOr<std::string> AnswerTo(Sent& sent) const {
    const grpc::Status& status = sent.status;
    if (status.ok()) return std::move(*sent.response.mutable_reply());
    // The leader's own errors all have details.
    if (!status.error_details().empty())
      return DecodeError(status.error_code(), status.error_message(), status.error_details());
    return LeaderLost(
        absl::StrCat("the leader at ", address_, " does not answer: ", status.error_message()));
  }

  void Poll() {
    void* tag = nullptr;
    for (bool ok = false; queue_.Next(&tag, &ok);) {
      const std::unique_ptr<Sent> sent(static_cast<Sent*>(tag));
      {
        const std::lock_guard lock(mutex_);
        under_way_.erase(sent.get());
        if (under_way_.empty()) idle_.notify_one();
      }
      sent->done(std::move(sent->call), AnswerTo(*sent));
    }
  }

  const std::string address_;
  peer::v1::PeerScheduler::Stub stub_;
  grpc::CompletionQueue queue_;
  std::mutex mutex_;
  std::condition_variable idle_;
  absl::flat_hash_set<Sent*> under_way_;
  std::thread poller_;
};

}  // namespace

std::unique_ptr<LeaderLink> LeaderLink::Open(const std::string& address,
                                             const PeerIdentity& identity) {
  return std::make_unique<GrpcLeaderLink>(address, identity);
}

}  // namespace fairfill::server
