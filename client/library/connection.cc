#include "client/library/connection.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "client/library/client_options.h"
#include "client/library/retry.h"
#include "proto_convert/status.h"

namespace fairfill {
namespace {

// How long one replica gets to connect before the next is tried as well.
constexpr absl::Duration kHeadStart = absl::Milliseconds(100);

// Pings during a call tell a frozen replica from a slow call, which a deadline cannot.
void SetKeepalive(const ClientOptions& options, grpc::ChannelArguments& arguments) {
  absl::Duration interval = absl::Seconds(10);
  absl::Duration patience = absl::Seconds(20);
  if (AddressesOf(options).size() > 1) {
    interval = absl::Seconds(1);
    // gRPC reads the answer only every five seconds while a stream's reader is busy.
    patience = std::clamp(options.timeout / 4, absl::Seconds(1), absl::Seconds(6));
  }
  const auto milliseconds = [](absl::Duration span) {
    return static_cast<int>(absl::ToInt64Milliseconds(span));
  };
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, milliseconds(interval));
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, milliseconds(patience));
  arguments.SetInt("grpc.http2.ping_timeout_ms", milliseconds(patience));  // Newer gRPCs use this.
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
}

std::shared_ptr<grpc::Channel> OpenChannel(const std::string& address,
                                           const ClientOptions& options) {
  grpc::ChannelArguments arguments;
  SetKeepalive(options, arguments);
  // By default gRPC waits up to two minutes before it looks for a restarted service.
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1'000);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  if (IsLocalAddress(address)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  const auto credentials =
      UsesTls(options)
          ? grpc::SslCredentials({options.tls_ca_pem, options.tls_key_pem, options.tls_cert_pem})
          : grpc::InsecureChannelCredentials();
  return grpc::CreateCustomChannel(address, credentials, arguments);
}

// The last clause of gRPC's long account of a failed connection.
std::string CauseOf(const grpc::Status& failure) {
  if (failure.error_code() == grpc::StatusCode::DEADLINE_EXCEEDED) return "no reply";
  std::string cause = failure.error_message();
  for (const std::string_view lead : {": ", "SSL routines::"}) {
    const std::size_t place = cause.rfind(lead);
    if (place != std::string::npos) cause.erase(0, place + lead.size());
  }
  // gRPC gives no account when it cannot load the credentials.
  return cause.empty() ? "a certificate is unreadable, or does not match its key" : cause;
}

}  // namespace

Client::Connection::Connection(const ClientOptions& options) : options_(options) {
  for (const std::string& address : AddressesOf(options)) {
    const std::shared_ptr<grpc::Channel> channel = OpenChannel(address, options);
    replicas_.push_back({channel, v1::Scheduler::NewStub(channel)});
  }
}

void Client::Connection::Prepare(grpc::ClientContext& context, absl::Time deadline) const {
  context.set_deadline(absl::ToChronoTime(deadline));
  if (!options_.token.empty()) context.AddMetadata("authorization", "Bearer " + options_.token);
}

absl::StatusOr<std::size_t> Client::Connection::Connect(absl::Time deadline) {
  if (!ever_connected_) deadline = std::min(deadline, absl::Now() + options_.connect_timeout);
  const std::size_t first = preferred_;
  for (std::size_t turn = 0; turn < replicas_.size() || absl::Now() < deadline; ++turn) {
    const std::size_t index = (first + turn) % replicas_.size();
    const absl::Time until = std::min(deadline, absl::Now() + kHeadStart);
    if (replicas_[index].channel->WaitForConnected(absl::ToChronoTime(until))) return index;
  }
  // Only a call reveals why a channel is down.
  grpc::ClientContext context;
  Prepare(context, absl::Now() + absl::Milliseconds(250));
  v1::GetSummaryResponse ignored;
  const grpc::Status probe = replicas_[first].stub->GetSummary(&context, {}, &ignored);
  if (replicas_[first].channel->GetState(false) == GRPC_CHANNEL_READY) return first;
  return Error(absl::StatusCode::kUnavailable, {ever_connected_ ? "CONNECTION_LOST" : "NO_SERVICE"},
               absl::StrCat("no service answers at ", options_.address,
                            ever_connected_ ? " any more" : "", " (", CauseOf(probe), ")"));
}

absl::Status Client::Connection::Attempt(absl::Time connect_by, absl::Time finish_by,
                                         const Rpc& rpc) {
  FAIRFILL_ASSIGN_OR_RETURN(const std::size_t index, Connect(connect_by));
  ever_connected_ = true;
  preferred_ = index;
  grpc::ClientContext context;
  Prepare(context, finish_by);
  const grpc::Status reply = rpc(*replicas_[index].stub, context);
  if (reply.ok()) return absl::OkStatus();
  absl::Status status =
      DecodeError(reply.error_code(), reply.error_message(), reply.error_details());
  if (IsTransient(status) || absl::IsDeadlineExceeded(status)) {
    preferred_ = (index + 1) % replicas_.size();
  }
  return status;
}

absl::Status Client::Connection::Retrying(const Rpc& rpc) {
  Backoff backoff(options_.timeout);
  while (true) {
    absl::Status status = Attempt(backoff.deadline(), backoff.deadline(), rpc);
    if (!backoff.Retry(status)) return status;
  }
}

}  // namespace fairfill
