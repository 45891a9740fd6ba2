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

// A compressed request that is larger waits for a worker, so that it does not hold up the
// network's thread.
constexpr std::size_t kLargestInflatedInline = 64 << 10;

// Each change wakes every watch. So the watches of a caller who is no admin pause after each batch,
// the longer the more it has. With 100 that is a tenth of a second, and all together wake no more
// than a thousand times a second.
constexpr std::chrono::milliseconds kPausePerWatch(1);
constexpr std::chrono::milliseconds kLongestWatchPause(250);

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
    : parts_(parts), admission_(parts.limits, parts.activity), inflater_(1, parts.activity) {
  const google::protobuf::ServiceDescriptor& service =
      *v1::ApplyRequest::descriptor()->file()->service(0);
  for (int index = 0; index < service.method_count(); ++index) {
    const std::string& name = service.method(index)->name();
    FAIRFILL_CHECK(LeastRoleFor(name).has_value());
    const bool streams = service.method(index)->client_streaming();
    methods_.push_back({name.c_str(),
                        index,
                        streams ? nullptr : parts.api.Find(name),
                        {parts.activity, name},
                        name == "Heartbeat" ? admission_.heartbeats : admission_.calls});
    if (methods_.back().handler != nullptr) MarkMethodRaw(index);
  }
  AddBlocking("Watch", admission_.watches, &SchedulerService::RunWatch);
  AddBlocking("Optimum", admission_.solves, &SchedulerService::RunOptimum);
  AddBlocking("Backup", admission_.transfers, &SchedulerService::RunBackup);
  AddBlocking("Restore", admission_.transfers, &SchedulerService::RunRestore);
}

void SchedulerService::ServeUnaryCalls(GrpcPort& port) {
  for (const Method& method : methods_) {
    if (method.handler == nullptr) continue;
    port.Serve({[&](auto* context, auto* request, auto* responder, auto* queue, void* tag) {
                  RequestAsyncUnary(method.index, context, request, responder, queue, queue, tag);
                },
                [&](UnaryCall& unary) { HandleUnary(method, unary); }},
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

void SchedulerService::HandleUnary(const Method& method, UnaryCall& unary) {
  const Stopwatch age;
  const auto refuse = [&](const absl::Status& refusal) {
    method.series.Record(refusal.code(), age.elapsed());
    unary.Finish(refusal);
  };
  absl::StatusOr<std::shared_ptr<const Caller>> caller = Admit(unary.context(), method);
  if (!caller.ok()) return refuse(caller.status());
  std::atomic<std::size_t>& unread_bytes = admission_.replies.BytesOf(**caller);
  absl::Status status = admission_.replies.CheckNewCall(**caller, unread_bytes);
  if (status.ok()) status = method.quota.Take(**caller);
  if (!status.ok()) return refuse(status);

  const AdmittedCall call = {method, *std::move(caller), unary, unread_bytes, age};
  const grpc::ByteBuffer& message = unary.request();
  if (!IsCompressed(message)) return Dispatch(call, BytesOf(message, kLargestRequestBytes));
  absl::StatusOr<std::string> request = BytesOf(message, kLargestInflatedInline);
  if (absl::IsResourceExhausted(request.status())) return Inflate(call);
  Dispatch(call, std::move(request));
}

void SchedulerService::Inflate(const AdmittedCall& call) {
  const auto bytes = static_cast<std::int64_t>(call.unary.request().Length());
  if (absl::Status status = admission_.request_bytes.Take(*call.caller, bytes); !status.ok())
    return Finish(call, status);
  const auto inflate = [this, call, bytes] {
    admission_.request_bytes.GiveBack(*call.caller, bytes);
    Dispatch(call, BytesOf(call.unary.request(), kLargestRequestBytes));
  };
  if (inflater_.TrySubmit(call.caller->turn_taker(), inflate, bytes)) return;
  admission_.request_bytes.GiveBack(*call.caller, bytes);
  Finish(call, Overloaded("compressed requests are waiting"));
}

void SchedulerService::Dispatch(const AdmittedCall& call, absl::StatusOr<std::string> request) {
  call.unary.request().Clear();
  if (!request.ok()) return Finish(call, request);
  const std::int64_t bytes = std::ssize(*request);
  if (absl::Status status = admission_.request_bytes.Take(*call.caller, bytes); !status.ok())
    return Finish(call, status);
  const auto finish = [this, call, bytes](const absl::StatusOr<std::string>& reply) {
    admission_.request_bytes.GiveBack(*call.caller, bytes);
    Finish(call, reply);
  };
  parts_.api.Dispatch(*call.method.handler,
                      {call.method.name, call.caller, *std::move(request), finish});
}

void SchedulerService::Finish(const AdmittedCall& call,
                              const absl::StatusOr<std::string>& reply) const {
  call.method.quota.GiveBack(*call.caller);
  const absl::Status status =
      reply.ok() ? admission_.replies.CheckReply(*call.caller, call.unread_bytes, reply->size())
                 : reply.status();
  call.method.series.Record(status.code(), call.age.elapsed());
  if (!status.ok()) return call.unary.Finish(status);
  call.unary.Finish(reply, &call.unread_bytes);
}

void SchedulerService::AddBlocking(std::string_view name, Quota& quota,
                                   absl::Status (SchedulerService::*run)(const BlockingCall&)) {
  const Method& method = *std::find_if(methods_.begin(), methods_.end(),
                                       [&](const Method& each) { return each.name == name; });
  const auto handle = [this, &method, &quota, run](grpc::ServerContext* context, Stream* stream) {
    const Stopwatch stopwatch;
    const absl::StatusOr<std::shared_ptr<const Caller>> caller = Admit(*context, method);
    absl::Status status = caller.status();
    if (status.ok()) status = quota.Take(**caller);
    if (status.ok()) {
      status = (this->*run)({*context, method, **caller, *stream});
      quota.GiveBack(**caller);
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
  const auto pause = [&] {
    if (!call.caller.is_bounded()) return;
    const std::int64_t others = admission_.watches.HeldBy(call.caller) - 1;
    std::this_thread::sleep_for(std::min(others * kPausePerWatch, kLongestWatchPause));
  };
  std::mutex own_turn;
  return server::Watch(
      parts_.api.backend().replica.history(), request,
      [&](const v1::WatchResponse& response) { return call.stream.Write(BufferOf(response)); },
      may_go_on, pause,
      call.caller.is_bounded() ? admission_.watch_turns.Of(call.caller) : own_turn);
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
