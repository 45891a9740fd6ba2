#include "client/library/connection.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "client/library/client_options.h"
#include "client/library/retry.h"
#include "proto_convert/status.h"

namespace fairfill {
namespace {

std::shared_ptr<grpc::Channel> OpenChannel(const ClientOptions& options) {
  grpc::ChannelArguments arguments;
  // Pings find a dead peer during a long call. The service allows one every 20 seconds.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 30'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 20'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // By default gRPC waits up to two minutes before it looks for a restarted service.
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1'000);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  if (IsLocalAddress(options.address)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  const auto credentials =
      UsesTls(options)
          ? grpc::SslCredentials({options.tls_ca_pem, options.tls_key_pem, options.tls_cert_pem})
          : grpc::InsecureChannelCredentials();
  return grpc::CreateCustomChannel(options.address, credentials, arguments);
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

Client::Connection::Connection(const ClientOptions& options)
    : options_(options), channel_(OpenChannel(options)), stub_(v1::Scheduler::NewStub(channel_)) {}

void Client::Connection::Prepare(grpc::ClientContext& context, absl::Time deadline) const {
  context.set_deadline(absl::ToChronoTime(deadline));
  if (!options_.token.empty()) context.AddMetadata("authorization", "Bearer " + options_.token);
}

absl::Status Client::Connection::Connect(absl::Time deadline) {
  if (!ever_connected_) deadline = std::min(deadline, absl::Now() + options_.connect_timeout);
  if (!channel_->WaitForConnected(absl::ToChronoTime(deadline))) {
    // Only a call reveals why the channel is down.
    grpc::ClientContext context;
    Prepare(context, absl::Now() + absl::Milliseconds(250));
    v1::GetSummaryResponse ignored;
    const grpc::Status probe = stub_->GetSummary(&context, {}, &ignored);
    if (channel_->GetState(false) != GRPC_CHANNEL_READY) {
      return Error(absl::StatusCode::kUnavailable,
                   {ever_connected_ ? "CONNECTION_LOST" : "NO_SERVICE"},
                   absl::StrCat("no service answers at ", options_.address,
                                ever_connected_ ? " any more" : "", " (", CauseOf(probe), ")"));
    }
  }
  ever_connected_ = true;
  return absl::OkStatus();
}

absl::Status Client::Connection::Attempt(absl::Time connect_by, absl::Time finish_by,
                                         const Rpc& rpc) {
  if (absl::Status connected = Connect(connect_by); !connected.ok()) return connected;
  grpc::ClientContext context;
  Prepare(context, finish_by);
  const grpc::Status status = rpc(*stub_, context);
  if (status.ok()) return absl::OkStatus();
  return DecodeError(status.error_code(), status.error_message(), status.error_details());
}

absl::Status Client::Connection::Retrying(const Rpc& rpc) {
  Backoff backoff(options_.timeout);
  while (true) {
    absl::Status status = Attempt(backoff.deadline(), backoff.deadline(), rpc);
    if (!backoff.Retry(status)) return status;
  }
}

}  // namespace fairfill
