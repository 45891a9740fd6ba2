#include "server/etcd/etcd_client.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <future>
#include <mutex>
#include <thread>

#include "absl/strings/str_cat.h"
#include "etcd/etcd.grpc.pb.h"
#include "server/access/certificates.h"
#include "server/access/reloaded.h"
#include "server/etcd/endpoints.h"
#include "server/pipeline/observer.h"

namespace fairfill::server {
namespace {

// A silent member cannot be told from a quiet store, so a watch is opened anew this often.
constexpr absl::Duration kWatchLifetime = absl::Seconds(10);
constexpr Seconds kWatchPause(0.1);

// Finding a member and shaking hands may take longer than one call may.
constexpr Seconds kTimeToConnect(6);

struct MemberConnection {
  MemberConnection(std::string member, const std::shared_ptr<grpc::Channel>& to_member)
      : address(std::move(member)),
        channel(to_member),
        keys(channel),
        leases(channel),
        watches(channel),
        maintenance(channel) {}

  std::string address;
  std::shared_ptr<grpc::Channel> channel;
  Stopwatch age;
  etcd::KV::Stub keys;
  etcd::Lease::Stub leases;
  etcd::Watch::Stub watches;
  etcd::Maintenance::Stub maintenance;
};

void Prepare(grpc::ClientContext& context, absl::Duration timeout) {
  context.set_deadline(std::chrono::system_clock::now() + absl::ToChronoMilliseconds(timeout));
  // A member that is cut off from the others then refuses at once, instead of hanging.
  context.AddMetadata("hasleader", "true");
}

// It is no error that a lease or a revision is gone already.
absl::Status UnlessGone(const absl::Status& status) {
  return absl::IsNotFound(status) ? absl::OkStatus() : status;
}

absl::StatusOr<grpc::SslCredentialsOptions> CheckEtcdCertificates(
    const EtcdOptions& options, const std::vector<std::string>& files) {
  const grpc::SslCredentialsOptions pems = {files[0], files[2], files[1]};
  if (!options.ca_file.empty())
    FAIRFILL_RETURN_IF_ERROR(CheckRoots("--etcd-ca", pems.pem_root_certs));
  if (!options.cert_file.empty()) {
    FAIRFILL_RETURN_IF_ERROR(
        CheckIdentity("--etcd-cert", pems.pem_cert_chain, "--etcd-key", pems.pem_private_key));
  }
  return pems;
}

class GrpcEtcdClient : public EtcdClient {
 public:
  GrpcEtcdClient(const EtcdOptions& options, Endpoints endpoints)
      : endpoints_(std::move(endpoints)),
        lease_(options.lease),
        certificates_("etcd's certificates", {options.ca_file, options.cert_file, options.key_file},
                      std::bind_front(CheckEtcdCertificates, options)) {}

  absl::Status LoadCertificates() { return certificates_.Load().status(); }

  absl::StatusOr<etcd::TxnResponse> Txn(const etcd::TxnRequest& request,
                                        absl::Duration timeout) override {
    return Invoke<etcd::TxnResponse>(timeout, [&](auto& member, auto* context, auto* response) {
      return member.keys.Txn(context, request, response);
    });
  }

  absl::StatusOr<etcd::LeaseResponse> Grant(absl::Duration lease) override {
    etcd::LeaseGrantRequest request;
    request.set_seconds(absl::ToInt64Seconds(absl::Ceil(lease, absl::Seconds(1))));
    return Invoke<etcd::LeaseResponse>(
        write_timeout(), [&](auto& member, auto* context, auto* response) {
          return member.leases.LeaseGrant(context, request, response);
        });
  }

  absl::StatusOr<etcd::LeaseResponse> Renew(std::int64_t lease_id) override {
    etcd::LeaseRequest request;
    request.set_id(lease_id);
    return Invoke<etcd::LeaseResponse>(
        short_timeout(), [&](auto& member, auto* context, auto* reply) {
          const auto stream = member.leases.LeaseKeepAlive(context);
          stream->WriteLast(request, {});
          const bool answered = stream->Read(reply);
          const grpc::Status status = stream->Finish();
          return answered || !status.ok() ? status : grpc::Status(grpc::UNAVAILABLE, "no answer");
        });
  }

  absl::Status Revoke(std::int64_t lease_id) override {
    etcd::LeaseRequest request;
    request.set_id(lease_id);
    const auto call = [&](auto& member, auto* context, auto* response) {
      return member.leases.LeaseRevoke(context, request, response);
    };
    return UnlessGone(Invoke<etcd::Ignored>(short_timeout(), call).status());
  }

  absl::Status Compact(std::int64_t revision) override {
    etcd::CompactionRequest request;
    request.set_revision(revision);
    const auto call = [&](auto& member, auto* context, auto* response) {
      return member.keys.Compact(context, request, response);
    };
    return UnlessGone(Invoke<etcd::Ignored>(lease_, call, Privilege::kMayNeedRoot).status());
  }

  absl::StatusOr<std::int64_t> DatabaseBytes() override {
    const auto call = [](auto& member, auto* context, auto* response) {
      return member.maintenance.Status(context, {}, response);
    };
    FAIRFILL_ASSIGN_OR_RETURN(
        const auto status,
        Invoke<etcd::StatusResponse>(short_timeout(), call, Privilege::kMayNeedRoot));
    return status.database_bytes();
  }

  std::unique_ptr<Watch> OnChange(etcd::KeyRange keys, std::function<void()> hint) override;

  absl::Duration short_timeout() const override { return lease_ / 3; }

  std::shared_ptr<MemberConnection> Connection() {
    const std::lock_guard lock(mutex_);
    std::shared_ptr<MemberConnection>& connection = connections_[current_];
    if (connection) return connection;
    certificates_.Reload();
    grpc::ChannelArguments arguments;
    arguments.SetMaxReceiveMessageSize(-1);
    arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
    arguments.SetLoadBalancingPolicyName("round_robin");  // One name may stand for all members.
    const std::string& address = endpoints_.addresses[current_];
    const auto credentials = endpoints_.tls ? grpc::SslCredentials(*certificates_.value())
                                            : grpc::InsecureChannelCredentials();
    return connection = std::make_shared<MemberConnection>(
               address, grpc::CreateCustomChannel("dns:///" + address, credentials, arguments));
  }

 private:
  enum class Privilege : std::uint8_t { kOrdinary, kMayNeedRoot };

  // The next connection to it is new, without the back-off, address or certificate of this one.
  void FailOverFrom(const MemberConnection& member) {
    const std::lock_guard lock(mutex_);
    if (connections_[current_].get() != &member) return;
    if (member.channel->GetState(false) != GRPC_CHANNEL_CONNECTING ||
        member.age.elapsed() >= kTimeToConnect) {
      connections_[current_].reset();
    }
    current_ = (current_ + 1) % connections_.size();
  }

  template <typename Response, typename Function>
  absl::StatusOr<Response> Invoke(absl::Duration timeout, const Function& call,
                                  Privilege privilege = Privilege::kOrdinary) {
    const std::shared_ptr<MemberConnection> member = Connection();
    grpc::ClientContext context;
    Prepare(context, timeout);
    Response response;
    const grpc::Status status = call(*member, &context, &response);
    if (status.ok()) return response;
    const std::string message =
        absl::StrCat("etcd at ", member->address, ": ", status.error_message());
    if (status.error_code() == grpc::NOT_FOUND || status.error_code() == grpc::OUT_OF_RANGE)
      return absl::NotFoundError(message);
    // The member is sound, so the other calls keep their connection to it.
    if (status.error_code() == grpc::PERMISSION_DENIED && privilege == Privilege::kMayNeedRoot)
      return absl::PermissionDeniedError(message);
    FailOverFrom(*member);
    return absl::UnavailableError(message);
  }

  const Endpoints endpoints_;
  const absl::Duration lease_;
  std::mutex mutex_;
  Reloaded<grpc::SslCredentialsOptions> certificates_;
  std::vector<std::shared_ptr<MemberConnection>> connections_{endpoints_.addresses.size()};
  std::size_t current_ = 0;
};

class WatchThread : public EtcdClient::Watch {
 public:
  WatchThread(GrpcEtcdClient& client, etcd::KeyRange keys, std::function<void()> hint)
      : client_(client), hint_(std::move(hint)) {
    *request_.mutable_create() = std::move(keys);
    thread_ = std::thread([this] {
      do {
        Listen();
      } while (stopped_.wait_for(kWatchPause) == std::future_status::timeout);
    });
  }

  ~WatchThread() override {
    stop_.set_value();
    if (const std::lock_guard lock(mutex_); context_) context_->TryCancel();
    thread_.join();
  }

 private:
  void Listen() {
    const std::shared_ptr<MemberConnection> member = client_.Connection();
    {
      const std::lock_guard lock(mutex_);
      if (stopped_.wait_for(Seconds(0)) == std::future_status::ready) return;
      context_ = std::make_unique<grpc::ClientContext>();
    }
    Prepare(*context_, kWatchLifetime);
    const auto stream = member->watches.Watch(context_.get());
    stream->Write(request_);
    for (etcd::WatchResponse response; stream->Read(&response);) {
      hint_();
      if (response.canceled()) context_->TryCancel();
    }
    stream->Finish();
  }

  GrpcEtcdClient& client_;
  const std::function<void()> hint_;
  etcd::WatchRequest request_;
  std::promise<void> stop_;
  std::future<void> stopped_ = stop_.get_future();
  std::mutex mutex_;
  std::unique_ptr<grpc::ClientContext> context_;
  std::thread thread_;
};

std::unique_ptr<EtcdClient::Watch> GrpcEtcdClient::OnChange(etcd::KeyRange keys,
                                                            std::function<void()> hint) {
  return std::make_unique<WatchThread>(*this, std::move(keys), std::move(hint));
}

}  // namespace

absl::StatusOr<std::unique_ptr<EtcdClient>> EtcdClient::Create(const EtcdOptions& options) {
  FAIRFILL_ASSIGN_OR_RETURN(Endpoints endpoints, ParseEndpoints(options));
  auto client = std::make_unique<GrpcEtcdClient>(options, std::move(endpoints));
  FAIRFILL_RETURN_IF_ERROR(client->LoadCertificates());
  return client;
}

}  // namespace fairfill::server
