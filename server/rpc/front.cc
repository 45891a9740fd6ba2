#include "server/rpc/front.h"

#include <thread>

#include "absl/cleanup/cleanup.h"
#include "server/access/rules.h"
#include "server/api/optimum.h"
#include "server/api/streams.h"
#include "server/pipeline/refusals.h"
#include "server/rpc/grpc_status.h"

namespace fairfill::server {
namespace {

// Calls that are asked for ahead, for each method, so that a burst finds them ready.
constexpr int kCallsInReserve = 16;

// Replies that clients have not taken yet.
constexpr std::size_t kMostUnsentBytes = std::size_t{256} << 20U;

std::string BytesOf(const grpc::ByteBuffer& buffer) {
  grpc::Slice slice;
  if (!buffer.TrySingleSlice(&slice).ok() && !buffer.DumpToSingleSlice(&slice).ok()) return "";
  return {reinterpret_cast<const char*>(slice.begin()), slice.size()};
}

}  // namespace

// Owns itself. The queue returns it twice: when its call has arrived, and when it is answered.
class Front::UnaryCall {
 public:
  UnaryCall(Front& front, const Method& method, grpc::ServerCompletionQueue& queue)
      : front_(front), method_(method), queue_(queue), responder_(&context_) {
    ++front.unary_calls_;
    front.RequestAsyncUnary(method.index, &context_, &request_, &responder_, &queue, &queue, this);
  }

  ~UnaryCall() {
    front_.unsent_bytes_ -= reply_bytes_;
    --front_.unary_calls_;
  }

  void Advance(bool ok) {
    if (!ok || std::exchange(arrived_, true)) return delete this;
    new UnaryCall(front_, method_, queue_);
    stopwatch_ = {};
    absl::StatusOr<std::shared_ptr<const Caller>> caller = front_.Admit(context_, method_);
    if (!caller.ok()) return Finish(caller.status());
    if (front_.unsent_bytes_ > kMostUnsentBytes)
      return Finish(Overloaded("replies are not being read"));
    Call call = {method_.name, *std::move(caller), BytesOf(request_),
                 [this](const absl::StatusOr<std::string>& reply) { Finish(reply); }};
    request_.Clear();
    front_.parts_.api.Dispatch(*method_.handler, std::move(call));
  }

 private:
  void Finish(const absl::StatusOr<std::string>& reply) {
    method_.series.Record(reply.status().code(), stopwatch_.elapsed());
    if (!reply.ok()) return responder_.FinishWithError(ToGrpc(reply.status()), this);
    reply_bytes_ = reply->size();
    front_.unsent_bytes_ += reply_bytes_;
    const grpc::Slice slice(*reply);
    responder_.Finish(grpc::ByteBuffer(&slice, 1), grpc::Status::OK, this);
  }

  Front& front_;
  const Method& method_;
  grpc::ServerCompletionQueue& queue_;
  grpc::ServerContext context_;
  grpc::ByteBuffer request_;
  grpc::ServerAsyncResponseWriter<grpc::ByteBuffer> responder_;
  Stopwatch stopwatch_;
  bool arrived_ = false;
  std::size_t reply_bytes_ = 0;
};

Front::Front(const RpcServer::Parts& parts)
    : parts_(parts), watches_{"watches are open", parts.most_watchers} {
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
  MarkMethodStreamed(MethodNamed("Optimum").index,
                     new grpc::internal::StreamedUnaryHandler<grpc::ByteBuffer, grpc::ByteBuffer>(
                         [this](grpc::ServerContext* context, RawCall* call) {
                           return SolveOptimum(*context, *call);
                         }));
}

void Front::Open(grpc::ServerCompletionQueue& queue) {
  for (const Method& method : methods_) {
    for (int i = 0; i < kCallsInReserve && method.handler != nullptr; ++i)
      new UnaryCall(*this, method, queue);
  }
}

void Front::Serve(grpc::ServerCompletionQueue& queue) {
  void* tag = nullptr;
  for (bool ok = false; queue.Next(&tag, &ok);) static_cast<UnaryCall*>(tag)->Advance(ok);
}

void Front::AwaitAnswers() const {
  while (unary_calls_ > 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

absl::StatusOr<std::shared_ptr<const Caller>> Front::Admit(const grpc::ServerContext& context,
                                                           const Method& method) const {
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

const Front::Method& Front::MethodNamed(std::string_view name) const {
  return *std::find_if(methods_.begin(), methods_.end(),
                       [&](const Method& method) { return method.name == name; });
}

grpc::Status Front::RunBlocking(const grpc::ServerContext& context, const Method& method,
                                Quota& quota,
                                const std::function<absl::Status(const Caller&)>& run) {
  const Stopwatch stopwatch;
  const absl::StatusOr<std::shared_ptr<const Caller>> caller = Admit(context, method);
  absl::Status status = caller.status();
  if (status.ok()) {
    status = ++quota.taken > quota.most ? Overloaded(quota.what) : run(**caller);
    --quota.taken;
  }
  method.series.Record(status.code(), stopwatch.elapsed());
  return ToGrpc(status);
}

grpc::Status Front::Watch(grpc::ServerContext* context, const v1::WatchRequest* request,
                          grpc::ServerWriter<v1::WatchResponse>* writer) {
  const Method& method = MethodNamed("Watch");
  // A token that is withdrawn ends the streams that it opened.
  Node& node = parts_.api.backend().node;
  const auto may_go_on = [&] {
    if (context->IsCancelled()) return absl::CancelledError();
    FAIRFILL_RETURN_IF_ERROR(Admit(*context, method).status());
    return node.condition().currency;
  };
  return RunBlocking(*context, method, watches_, [&](const Caller& /*caller*/) {
    FAIRFILL_RETURN_IF_ERROR(AwaitCurrent(node));
    parts_.activity.watchers().Increment();
    const absl::Cleanup uncount = [&] { parts_.activity.watchers().Decrement(); };
    return server::Watch(
        parts_.api.backend().replica.history(), *request,
        [&](const v1::WatchResponse& response) { return writer->Write(response); }, may_go_on);
  });
}

grpc::Status Front::SolveOptimum(const grpc::ServerContext& context, RawCall& call) {
  return RunBlocking(context, MethodNamed("Optimum"), solves_, [&](const Caller& /*caller*/) {
    grpc::ByteBuffer request;
    if (!call.Read(&request)) return absl::CancelledError("no request arrived");
    FAIRFILL_RETURN_IF_ERROR(AwaitCurrent(parts_.api.backend().node));
    FAIRFILL_ASSIGN_OR_RETURN(const std::string reply,
                              ServeOptimum(parts_.api.backend(), BytesOf(request),
                                           [&] { return context.IsCancelled(); }));
    const grpc::Slice slice(reply);
    return call.Write(grpc::ByteBuffer(&slice, 1)) ? absl::OkStatus()
                                                   : absl::CancelledError("the caller has gone");
  });
}

grpc::Status Front::Backup(grpc::ServerContext* context, const v1::BackupRequest* /*request*/,
                           grpc::ServerWriter<v1::BackupResponse>* writer) {
  return RunBlocking(*context, MethodNamed("Backup"), transfers_, [&](const Caller& caller) {
    FAIRFILL_RETURN_IF_ERROR(AwaitCurrent(parts_.api.backend().node));
    Log(LogLevel::kInfo, "backup", {{"caller", caller.name}});
    return server::Backup(parts_.api.backend().replica,
                          [&](const v1::BackupResponse& part) { return writer->Write(part); });
  });
}

grpc::Status Front::Restore(grpc::ServerContext* context,
                            grpc::ServerReader<v1::RestoreRequest>* reader,
                            v1::RestoreResponse* response) {
  return RunBlocking(*context, MethodNamed("Restore"), transfers_, [&](const Caller& caller) {
    return RestoreBackup(
        parts_.api, caller, [&](v1::RestoreRequest& part) { return reader->Read(&part); },
        *response);
  });
}

}  // namespace fairfill::server
