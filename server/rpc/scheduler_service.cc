#include "server/rpc/scheduler_service.h"

#include "absl/cleanup/cleanup.h"
#include "server/access/rules.h"
#include "server/api/optimum.h"
#include "server/api/request.h"
#include "server/api/streams.h"
#include "server/call/grpc_status.h"
#include "server/pipeline/refusals.h"
#include "server/rpc/message_bytes.h"

namespace fairfill::server {
namespace {

constexpr int kCallsAheadPerMethod = 16;
constexpr std::size_t kMostUnsentBytes = std::size_t{256} << 20U;

// A compressed request that is larger waits for a worker, so that it does not hold up the
// network's thread.
constexpr std::size_t kLargestInflatedInline = 64 << 10;
constexpr std::size_t kMostWaitingToInflate = 1024;

absl::StatusOr<std::string> ReadBytes(grpc::internal::ReaderInterface<grpc::ByteBuffer>& stream) {
  grpc::ByteBuffer request;
  if (!stream.Read(&request)) return absl::CancelledError("no request arrived");
  return BytesOf(request, kLargestRequestBytes);
}

template <typename Request>
absl::StatusOr<Request> ReadRequest(grpc::internal::ReaderInterface<grpc::ByteBuffer>& stream) {
  FAIRFILL_ASSIGN_OR_RETURN(const std::string bytes, ReadBytes(stream));
  Request request;
  FAIRFILL_RETURN_IF_ERROR(ParseRequest(bytes, request));
  return request;
}

absl::Status WriteReply(grpc::internal::WriterInterface<grpc::ByteBuffer>& stream,
                        const absl::StatusOr<std::string>& reply) {
  FAIRFILL_RETURN_IF_ERROR(reply.status());
  const grpc::Slice slice(*reply);
  return stream.Write(grpc::ByteBuffer(&slice, 1)) ? absl::OkStatus()
                                                   : absl::CancelledError("the caller has gone");
}

}  // namespace

SchedulerService::SchedulerService(const RpcServer::Parts& parts)
    : parts_(parts),
      watches_{"watches are open", parts.most_watchers},
      inflater_(1, kMostWaitingToInflate, kLargestRequestBytes) {
  const google::protobuf::ServiceDescriptor& service =
      *v1::ApplyRequest::descriptor()->file()->service(0);
  for (int index = 0; index < service.method_count(); ++index) {
    const std::string& name = service.method(index)->name();
    FAIRFILL_CHECK(LeastRoleFor(name).has_value());
    const bool streams = service.method(index)->client_streaming();
    methods_.push_back(
        {name.c_str(), index, streams ? nullptr : parts.api.Find(name), {parts.activity, name}});
    if (methods_.back().handler != nullptr) MarkMethodRaw(index);
  }
  AddBlocking("Watch", watches_, &SchedulerService::RunWatch);
  AddBlocking("Optimum", solves_, &SchedulerService::RunOptimum);
  AddBlocking("Backup", transfers_, &SchedulerService::RunBackup);
  AddBlocking("Restore", transfers_, &SchedulerService::RunRestore);
}

void SchedulerService::ServeUnaryCalls(GrpcPort& port) {
  for (const Method& method : methods_) {
    if (method.handler == nullptr) continue;
    port.Serve({[&](auto* context, auto* request, auto* responder, auto* queue, void* tag) {
                  RequestAsyncUnary(method.index, context, request, responder, queue, queue, tag);
                },
                [&](UnaryCall& unary) { HandleUnary(method, port, unary); }},
               kCallsAheadPerMethod);
  }
}

absl::StatusOr<std::shared_ptr<const Caller>> SchedulerService::Admit(
    const grpc::ServerContext& context, const Method& method) const {
  Access::Credentials credentials;
  if (parts_.access.uses_tokens()) {
    const auto header = context.client_metadata().find("authorization");
    if (header != context.client_metadata().end())
      credentials.authorization = {header->second.data(), header->second.size()};
  }
  if (parts_.access.uses_client_certificates()) {
    // The handshake has verified it already.
    const std::shared_ptr<const grpc::AuthContext> peer = context.auth_context();
    std::vector<grpc::string_ref> names = peer->FindPropertyValues(GRPC_X509_CN_PROPERTY_NAME);
    if (names.empty()) names = peer->GetPeerIdentity();
    if (!names.empty()) credentials.certificate_name.emplace(names[0].data(), names[0].size());
  }
  FAIRFILL_ASSIGN_OR_RETURN(std::shared_ptr<const Caller> caller,
                            parts_.access.Authenticate(credentials));
  FAIRFILL_RETURN_IF_ERROR(CheckRole(*caller, method.name));
  return caller;
}

void SchedulerService::HandleUnary(const Method& method, const GrpcPort& port, UnaryCall& unary) {
  const auto finish = [&method, &unary,
                       stopwatch = Stopwatch()](const absl::StatusOr<std::string>& reply) {
    method.series.Record(reply.status().code(), stopwatch.elapsed());
    unary.Finish(reply);
  };
  absl::StatusOr<std::shared_ptr<const Caller>> caller = Admit(unary.context(), method);
  if (!caller.ok()) return finish(caller.status());
  if (port.unsent_bytes() > kMostUnsentBytes)
    return finish(Overloaded("replies are not being read"));

  const auto dispatch = [this, &method, &unary, finish,
                         caller = *std::move(caller)](absl::StatusOr<std::string> request) {
    unary.request().Clear();
    if (!request.ok()) return finish(request);
    parts_.api.Dispatch(*method.handler, {method.name, caller, *std::move(request), finish});
  };
  const grpc::ByteBuffer& message = unary.request();
  if (!IsCompressed(message)) return dispatch(BytesOf(message, kLargestRequestBytes));
  absl::StatusOr<std::string> request = BytesOf(message, kLargestInflatedInline);
  if (!absl::IsResourceExhausted(request.status())) return dispatch(std::move(request));
  if (!inflater_.TrySubmit(
          [dispatch, &message] { dispatch(BytesOf(message, kLargestRequestBytes)); },
          message.Length())) {
    finish(Overloaded("compressed requests are waiting"));
  }
}

void SchedulerService::AddBlocking(std::string_view name, Quota& quota,
                                   absl::Status (SchedulerService::*run)(const BlockingCall&)) {
  const Method& method = *std::find_if(methods_.begin(), methods_.end(),
                                       [&](const Method& each) { return each.name == name; });
  const auto handle = [this, &method, &quota, run](grpc::ServerContext* context, Stream* stream) {
    const Stopwatch stopwatch;
    const absl::StatusOr<std::shared_ptr<const Caller>> caller = Admit(*context, method);
    absl::Status status = caller.status();
    if (status.ok()) {
      status = ++quota.taken > quota.most ? Overloaded(quota.what)
                                          : (this->*run)({*context, method, **caller, *stream});
      --quota.taken;
    }
    method.series.Record(status.code(), stopwatch.elapsed());
    return ToGrpc(status);
  };
  MarkMethodStreamed(method.index,
                     new grpc::internal::TemplatedBidiStreamingHandler<Stream, false>(handle));
}

absl::Status SchedulerService::RunWatch(const BlockingCall& call) {
  FAIRFILL_ASSIGN_OR_RETURN(const auto request, ReadRequest<v1::WatchRequest>(call.stream));
  // A token that is withdrawn ends the streams that it opened.
  Node& node = parts_.api.backend().node;
  const auto may_go_on = [&] {
    if (call.context.IsCancelled()) return absl::CancelledError();
    FAIRFILL_RETURN_IF_ERROR(Admit(call.context, call.method).status());
    return node.condition().currency;
  };
  FAIRFILL_RETURN_IF_ERROR(AwaitCurrent(node));
  parts_.activity.watchers().Increment();
  const absl::Cleanup uncount = [&] { parts_.activity.watchers().Decrement(); };
  return server::Watch(
      parts_.api.backend().replica.history(), request,
      [&](const v1::WatchResponse& response) { return call.stream.Write(BufferOf(response)); },
      may_go_on);
}

absl::Status SchedulerService::RunOptimum(const BlockingCall& call) {
  FAIRFILL_ASSIGN_OR_RETURN(const std::string request, ReadBytes(call.stream));
  FAIRFILL_RETURN_IF_ERROR(AwaitCurrent(parts_.api.backend().node));
  return WriteReply(call.stream, ServeOptimum(parts_.api.backend(), request,
                                              [&] { return call.context.IsCancelled(); }));
}

absl::Status SchedulerService::RunBackup(const BlockingCall& call) {
  FAIRFILL_RETURN_IF_ERROR(ReadRequest<v1::BackupRequest>(call.stream).status());
  FAIRFILL_RETURN_IF_ERROR(AwaitCurrent(parts_.api.backend().node));
  Log(LogLevel::kInfo, "backup", {{"caller", call.caller.name}});
  return server::Backup(parts_.api.backend().replica, [&](const v1::BackupResponse& part) {
    return call.stream.Write(BufferOf(part));
  });
}

absl::Status SchedulerService::RunRestore(const BlockingCall& call) {
  const auto receive = [&](v1::RestoreRequest& part) -> absl::StatusOr<bool> {
    absl::StatusOr<v1::RestoreRequest> next = ReadRequest<v1::RestoreRequest>(call.stream);
    if (absl::IsCancelled(next.status())) return false;
    FAIRFILL_ASSIGN_OR_RETURN(part, std::move(next));
    return true;
  };
  return WriteReply(call.stream, RestoreBackup(parts_.api, call.caller, receive));
}

}  // namespace fairfill::server
